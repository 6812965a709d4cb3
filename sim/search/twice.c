#include "search/twice.h"

#include <inttypes.h>

#include "core/arena.h"
#include "core/failure.h"
#include "core/schedule.h"

enum { MAX_MARKS = 1 << 22 }; // later steps are compared by the final digest alone

// The state at a pick: what the last step did, and what its thread is about to do.
struct mark {
    uint64_t digest;
    uintptr_t address;
    uint32_t pc, state;
};

static const struct strategy *inner;
static struct mark *marks;
static size_t mark_count, mark_capacity, position;
static bool comparing;
static uint32_t last_pc; // of the last step
static uint64_t agreed_digest;

static void begin(void) {
    position = 0;
    inner->begin();
}

static void begin_failure(uint64_t step) {
    sim.digest = agreed_digest; // so that the failure, at least, replays
    failure_begin(FAILURE_NONDETERMINISM, 0,
                  "two runs of this seed differ at step %" PRIu64
                  ", so the program depends on something that is not simulated",
                  step);
}

static void compare(const struct mark *now) {
    const struct mark *first = position < mark_count ? &marks[position] : NULL;
    if (first && first->digest != now->digest) {
        begin_failure(sim.steps);
        failure_add_past(sim.current->id, last_pc, NULL, 0, "used another value here");
        failure_raise();
    }
    agreed_digest = now->digest;
    if (first && first->pc == now->pc && first->address == now->address && first->state == now->state) return;
    begin_failure(sim.steps + 1);
    failure_add_thread(sim.current, 0, "went here in the second run");
    if (first) failure_add_past(sim.current->id, first->pc, NULL, 0, "went here in the first run");
    failure_raise();
}

static struct thread *pick(void) {
    const struct thread *current = sim.current;
    uintptr_t address = looks_like_host_address(current->op.address) ? 0 : current->op.address;
    struct mark now = {sim.digest, address, current->pc, current->state};
    if (position < MAX_MARKS) {
        if (comparing) {
            compare(&now);
        } else {
            RESERVE(marks, mark_capacity, position + 1);
            marks[position] = now;
        }
        position++;
    }
    struct thread *next = inner->pick();
    last_pc = next->pc;
    return next;
}

static uint32_t choose(const struct choice *choice) {
    return inner->choose(choice);
}

bool schedule_run_twice(uint64_t seed, const struct strategy *strategy) {
    static struct strategy twice = {begin, pick, choose, NULL};
    twice.call = strategy->call;
    struct outcome *outcome = &sim.channel->outcome;
    inner = strategy;
    comparing = false;
    schedule_run(seed, &twice);
    if (outcome->failure.fatal) return false;
    uint64_t first_digest = outcome->digest;
    mark_count = position;
    comparing = true;
    bool passed = schedule_run(seed, &twice);
    if (outcome->digest == first_digest || outcome->failure.kind == FAILURE_NONDETERMINISM) return passed;
    bool fatal = outcome->failure.fatal;
    begin_failure(sim.steps);
    failure_add_thread(sim.current, 0, "ended the second run differently here");
    outcome->failure.key = FAILURE_NONDETERMINISM;
    outcome->failure.fatal = fatal;
    outcome->digest = scramble(sim.digest);
    return false;
}
