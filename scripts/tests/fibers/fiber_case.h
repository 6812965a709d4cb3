// Each file here is many small programs, as in ../linux/. test_fibers.py sets the number of workers, and
// where everything is slow it defines SHRINK, by which the loads are divided.
#pragma once

#include "../linux/linux_case.h"

#ifndef SHRINK
#define SHRINK 1
#endif

#define FIBER(name) static void *name(UNUSED void *argument)
#define PATIENTLY UW_FOREVER, UW_NO_TOKEN

static inline uw_fiber start(const char *name, void *(*function)(void *), intptr_t argument) {
    uw_fiber fiber;
    OK(uw_fiber_spawn_with(&(uw_fiber_options){.name = name}, function, (void *)argument, &fiber));
    return fiber;
}

static inline intptr_t result_of(uw_fiber fiber) {
    void *result;
    OK(uw_fiber_join(fiber, &result, PATIENTLY));
    return (intptr_t)result;
}

static inline void await_count(const atomic_int *counter, int count) {
    while (*counter < count) OK(uw_sleep(UW_MILLISECOND, UW_NO_TOKEN));
}

static inline void move_on(void) {
    OK(uw_fiber_pin((uw_worker_self() + 1) % uw_worker_count()));
}

// Each frame is small, so that it is the guard that stops it.
__attribute__((noinline, unused)) static int descend(size_t bytes) {
    volatile char frame[256];
    frame[bytes % sizeof frame] = 1;
    return bytes < sizeof frame ? 0 : descend(bytes - sizeof frame) + frame[bytes % sizeof frame];
}
