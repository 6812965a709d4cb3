// libc's clocks, on virtual time.
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define MONOTONIC_START_NS UINT64_C(3600000000000) // an hour

// A deadline of the runtime's, in the schedule's time. UINT64_MAX is never on both.
static inline uint64_t time_from_monotonic(uint64_t time_ns) {
    return time_ns == UINT64_MAX ? time_ns : time_ns < MONOTONIC_START_NS ? 0 : time_ns - MONOTONIC_START_NS;
}

// Reads CLOCK_MONOTONIC, as a step.
uint64_t time_monotonic_ns(void);

// Whether a timeout may be given on this clock.
static inline bool time_can_arm(clockid_t clock) {
    return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
}

// Turns a time on `clock` into a deadline, and decides its drift. Returns 0 or EINVAL.
int time_arm(clockid_t clock, const struct timespec *time, uint64_t *deadline_ns);

// The same, as a step of its own, for a call whose other step is the wait itself.
int time_arm_timeout(clockid_t clock, const struct timespec *time, uint64_t *deadline_ns);

// Returns 0, or EINTR after a break.
int time_sleep(uint64_t duration_ns);
