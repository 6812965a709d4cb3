// Cuts a failing schedule down to a local minimum. This runs in the command, not in a worker,
// because a candidate may crash the process that runs it.
#pragma once

#include "search/script.h"

enum trial { TRIAL_FAILS_ALIKE, TRIAL_DIFFERS, TRIAL_OUT_OF_BUDGET };

// Runs a candidate. With TRIAL_FAILS_ALIKE, `*result` is what it really did, until the next call.
typedef enum trial try_script(void *context, const struct script *candidate, const struct recording **result);

struct shrunk {
    uint64_t preemptions, answers, segments, steps;
    bool minimal; // no single edit helps; false if the budget ran out first
};

// `best` comes in as the failing schedule's script, and leaves as the smallest found.
// Returns false if not even that script fails alike.
bool shrink(struct script *best, try_script *try, void *context, struct shrunk *shrunk);

void script_copy(struct script *to, const struct script *from);
