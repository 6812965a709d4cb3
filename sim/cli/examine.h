// Runs one seed again, in new processes, to explain it.
#pragma once

#include "cli/dealer.h"
#include "cli/worker.h"
#include "report/evidence.h"
#include "search/shrink.h"

// A schedule that was run twice: once to record its decisions, then with tracing on.
struct examined {
    struct worker *worker; // its channel has the recording, the trace and the outcome
    struct evidence *evidence;
    bool wavers; // it failed alike each time, but not with the same digest
};

// `suspect` is what the search saw of the seed, or NULL. If the runs disagree, the outcome becomes
// a nondeterminism failure.
struct examined examine_seed(const struct program *program, uint64_t seed, const struct suspect *suspect);

// The same for the schedule that a fuzzer's bytes dictate. The seed gives only the program's entropy.
struct examined examine_dictated(const struct program *program, uint64_t seed,
                                 const struct dictation *dictation);

struct shrink_budget {
    uint64_t steps;
    double seconds; // 0: no limit
};

// Shrinks a failure. Returns false, and leaves `small` alone, if its decisions do not reproduce it.
bool examine_shrunk(const struct examined *original, uint64_t seed, struct shrink_budget budget,
                    struct examined *small, struct shrunk *size);

void examined_free(struct examined *examined);

static inline const struct outcome *examined_outcome(const struct examined *examined) {
    return &examined->worker->channel->outcome;
}
