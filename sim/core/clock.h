// Virtual time, in nanoseconds since the schedule began.
#pragma once

#include "core/state.h"

#define MICROSECOND UINT64_C(1000)
#define MILLISECOND UINT64_C(1000000)
#define SECOND UINT64_C(1000000000)

enum { STEP_NS = 100 }; // what a step takes until time is hurried

void clock_reset(void);

// The time `duration_ns` from now. The sum saturates at NEVER.
uint64_t clock_after(uint64_t duration_ns);

// Decides when a timer due at `deadline_ns` really fires: never early, perhaps late.
uint64_t clock_arm(uint64_t deadline_ns);

// How much of the time so far is owed to steps that took longer than STEP_NS.
uint64_t clock_excess_ns(void);

// Whether anything could be waiting for time to pass.
static inline bool clock_matters(void) {
    return sim.uses_time || sim.grace_ends_ns;
}

// For the scheduler.
void clock_fire(void);                                // wakes whatever is due
bool clock_jump(void);                                // to the next deadline; false if there is none
void clock_hurry(void);                               // every thread that can run is spinning
void clock_skip(uint64_t skip_ns, uint64_t limit_ns); // the same, by at most so much and to no later time
void clock_set_pace(void);                            // how much time a step takes from here on

// The thread has begun a wait whose deadline is still to come, or is about to end one before it came.
void clock_add_deadline(const struct thread *thread);
void clock_drop_deadline(const struct thread *thread);

// Whether any timer or scripted event is still to come.
bool clock_has_deadline(void);
