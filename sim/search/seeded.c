// The strategy of an ordinary seed: one picker, with what all of them need around it.
#include "core/clock.h"
#include "search/calibrate.h"
#include "search/picker.h"

enum {
    SEARCH_STREAM = 2,
    LEAST_PATIENCE = 10000,
    LONG_PATIENCE = 250000,
    PERSISTENT_SPINS = 4,
    LINGERING_STEPS = 1000,
    FIBER_HOLD_STEPS = 400
};

static const struct picker *const pickers[] = {
    [STRATEGY_RANDOM] = &random_picker, [STRATEGY_PCT] = &pct_picker,   [STRATEGY_POS] = &pos_picker,
    [STRATEGY_URW] = &urw_picker,       [STRATEGY_SITE] = &site_picker,
};

// The shares of `auto`, set by `make bench-search`.
static const uint8_t mixture[] = {
    STRATEGY_SITE, STRATEGY_URW,  STRATEGY_SITE, STRATEGY_POS,  STRATEGY_SITE,   STRATEGY_PCT,
    STRATEGY_URW,  STRATEGY_SITE, STRATEGY_POS,  STRATEGY_SITE, STRATEGY_RANDOM, STRATEGY_URW,
    STRATEGY_SITE, STRATEGY_POS,  STRATEGY_SITE, STRATEGY_PCT,
};

static const struct picker *picker;
static uint64_t patience; // steps after which the walk turns fair, in case it starves a thread for ever
static bool skips_quiet_steps;
static uint32_t persistent_spins_left, persistence, persistence_left, lingering_left;

static struct {
    bool is_on;
    uint64_t runs_seen;
    struct thread *worker;
    uint32_t steps_before, steps_left;
} fiber_hold;

static void begin(void) {
    search_random = random_stream(sim.seed, SEARCH_STREAM);
    uint32_t kind = sim.channel->settings.strategy;
    if (is_calibrating()) kind = STRATEGY_RANDOM;
    picker = pickers[kind == STRATEGY_AUTO ? mixture[sim.seed % sizeof mixture] : kind];
    patience = LEAST_PATIENCE + 8 * sim.channel->profile.steps;
    uint64_t bits = random_next(&search_random);
    if (bits / 1024 % 8 == 0) patience += LONG_PATIENCE;
    // Unfairness must never be what uses up the step limit.
    if (patience > sim.channel->settings.max_steps / 4) patience = sim.channel->settings.max_steps / 4;
    // Calibration may have missed a race, so some seeds preempt at every plain access.
    skips_quiet_steps = sim.races_allowed && !is_calibrating() && bits % 8;
    persistent_spins_left = bits / 8 % 4 ? 0 : PERSISTENT_SPINS;
    persistence = bits / 32 % 8 ? 300 : 5000;
    persistence_left = 0;
    lingering_left = bits / 256 % 4 ? LINGERING_STEPS : 0;
    fiber_hold.is_on = bits / 8192 % 3 == 0;
    fiber_hold.runs_seen = 0;
    fiber_hold.worker = NULL;
    faults_begin();
    picker->begin();
}

// Some seeds let a spinner go on while others could run, so that a bounded spin runs out.
static OUT_OF_LINE bool persists(void) {
    if (persistence_left) return persistence_left--;
    if (!persistent_spins_left) return false;
    persistent_spins_left--;
    if (random_one_in(&search_random, 2)) return false;
    persistence_left = persistence;
    return true;
}

static bool is_exiting(const struct thread *thread) {
    return thread->op.kind == OP_EXIT;
}

// An exit ends the threads that are left, and with them whatever they were about to get wrong.
static OUT_OF_LINE struct thread *instead_of_exit(struct thread *exiting) {
    struct thread *other = lingering_left ? any_ready_unless(is_exiting) : NULL;
    lingering_left -= other != NULL;
    return other ? other : exiting;
}

static bool is_held_worker(const struct thread *thread) {
    return thread == fiber_hold.worker;
}

// Two fibers race only if they are on two workers at once, and it takes another worker dozens of steps to
// wake and steal. So some seeds hold a worker still, now and then, just after it has switched to a fiber.
static OUT_OF_LINE struct thread *with_fiber_held(struct thread *next) {
    if (fiber_hold.runs_seen != sim.fiber_runs && !fiber_hold.worker && random_one_in(&search_random, 2)) {
        fiber_hold.worker = sim.current;
        fiber_hold.steps_before =
            random_one_in(&search_random, 2) ? 0 : (uint32_t)random_below(&search_random, 8);
        fiber_hold.steps_left = FIBER_HOLD_STEPS;
    }
    fiber_hold.runs_seen = sim.fiber_runs;
    if (!is_held_worker(next)) return next;
    if (fiber_hold.steps_before) return fiber_hold.steps_before--, next;
    struct thread *other = fiber_hold.steps_left-- ? any_ready_unless(is_held_worker) : NULL;
    if (!other) fiber_hold.worker = NULL;
    return other ? other : next;
}

// While time is hurried, a starved thread would miss seconds.
static bool walks_fairly(void) {
    return sim.spent > patience || sim.creep_ns > STEP_NS;
}

static struct thread *pick(void) {
    struct thread *current = sim.current;
    if (UNLIKELY(walks_fairly())) return any_ready();
    if (current->state == THREAD_RUNNABLE) {
        if (UNLIKELY(current->index >= sim.ready_count) && persists()) return current;
        if (UNLIKELY(skips_quiet_steps) && current->index < sim.ready_count && is_quiet(current))
            return current;
    }
    struct thread *next = picker->pick();
    if (UNLIKELY(sim.fiber_runs) && fiber_hold.is_on && !is_calibrating()) next = with_fiber_held(next);
    return UNLIKELY(next->op.kind == OP_EXIT) ? instead_of_exit(next) : next;
}

static struct thread *call(struct thread *const *blocked, uint32_t count) {
    return (walks_fairly() ? any_among : picker->call)(blocked, count);
}

const struct strategy seeded_strategy = {begin, pick, faults_choose, call};
