// The ways of picking a thread that a seed can use. Each draws from `search_random` alone.
#pragma once

#include "core/state.h"
#include "search/strategy.h"

struct picker {
    void (*begin)(void);
    struct thread *(*pick)(void); // one of the ready threads
    // The one that it would pick if these alone were ready, with no effect on later picks.
    struct thread *(*call)(struct thread *const *threads, uint32_t count);
};

extern const struct picker random_picker, pct_picker, pos_picker, urw_picker, site_picker;

extern struct random search_random;

static inline bool is_ready(const struct thread *thread) {
    return thread->state == THREAD_RUNNABLE && thread->index < sim.ready_count;
}

static inline bool is_plain_access(enum op_kind kind) {
    return kind == OP_READ || kind == OP_WRITE || kind == OP_FREE;
}

static inline struct thread *any_among(struct thread *const *threads, uint32_t count) {
    return threads[random_below(&search_random, count)];
}

// One that is passed over in a crowd, with the chance that it would have among the ready, or else NULL.
// Without this, a thread that unlocks would take the lock again far more often than any waiter.
struct thread *draw_passed_over(void);

static inline struct thread *any_ready(void) {
    struct thread *thread = UNLIKELY(sim.open_crowds) ? draw_passed_over() : NULL;
    return thread ? thread : any_among(sim.runnable, sim.ready_count);
}

// Any that is not held, or NULL.
static HOT_PATH struct thread *any_among_unless(struct thread *const *threads, uint32_t count,
                                                bool (*is_held)(const struct thread *thread)) {
    enum { FEW = 8 }; // among many, one draw is likely to do
    struct thread *chosen = count > FEW ? any_among(threads, count) : NULL;
    if (chosen && !is_held(chosen)) return chosen;
    static struct thread *free_threads[MAX_THREADS];
    uint32_t free_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        free_threads[free_count] = threads[i];
        free_count += !is_held(threads[i]);
    }
    return free_count ? any_among(free_threads, free_count) : NULL;
}

// One that is held only if all are.
static HOT_PATH struct thread *any_among_avoiding(struct thread *const *threads, uint32_t count,
                                                  bool (*is_held)(const struct thread *thread)) {
    struct thread *thread = any_among_unless(threads, count, is_held);
    return thread ? thread : any_among(threads, count);
}

static HOT_PATH struct thread *any_ready_unless(bool (*is_held)(const struct thread *thread)) {
    return any_among_unless(sim.runnable, sim.ready_count, is_held);
}

// How many picks a thread may be kept waiting. Others may be busy waiting for it in a way that does
// not look like a spin, so even "until nobody else can go on" needs an end.
uint64_t draw_longest_wait(void);

// A hash of the few calls that led to the thread's next step.
uint32_t callers_of(const struct thread *thread);

// The seed's answers to everything but who runs (faults.c).
void faults_begin(void);
uint32_t faults_choose(const struct choice *choice);
uint32_t network_faults_choose(const struct choice *choice, uint64_t salt, uint64_t *faults_left);
