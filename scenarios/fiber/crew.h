// What the programs about the scheduler's races share.
#pragma once

#include <sched.h>
#include <stdatomic.h>

#include <unweave/testing.h>

#include "play.h"

#define REGARDLESS UW_FOREVER, uw_token_never()

#define start(function, argument) start_named(#function, function, argument)

static inline uw_fiber start_named(const char *name, void *(*function)(void *), void *argument) {
    uw_fiber fiber;
    MUST(uw_fiber_spawn_with(&(uw_fiber_options){.name = name}, function, argument, &fiber));
    return fiber;
}

static inline void *finish(uw_fiber fiber) {
    void *result;
    MUST(uw_fiber_join(fiber, &result, REGARDLESS));
    return result;
}

static inline pthread_t start_thread(void *(*function)(void *), void *argument) {
    pthread_t thread;
    assert(!pthread_create(&thread, NULL, function, argument));
    return thread;
}

// These order nothing, so that they cannot make up for an ordering that the runtime lacks.
static inline void hoist(atomic_int *flag) {
    atomic_fetch_add_explicit(flag, 1, memory_order_relaxed);
}

static inline int height(atomic_int *flag) {
    return atomic_load_explicit(flag, memory_order_relaxed);
}

// On a fiber, this holds its worker.
static inline void spin_until(atomic_int *flag, int least) {
    while (height(flag) < least) sched_yield();
}
