// Fills in the profile.
#pragma once

#include "search/picker.h"

// Runs calibration schedule `number`. What it finds is learned from, never reported.
void calibrate(uint64_t number);

bool is_calibrating(void);

// With races allowed: a plain access that was not seen to race, so there is little point in
// preempting before it.
static inline bool is_quiet(const struct thread *thread) {
    return is_plain_access(thread->op.kind) && !profile_is_racy(&sim.channel->profile, thread->pc);
}
