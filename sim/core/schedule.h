// Running one schedule, as if in a new process.
#pragma once

#include "core/state.h"

// Leaves the result in the channel's outcome, and returns whether the schedule passed.
bool schedule_run(uint64_t seed, const struct strategy *strategy);

// The program has exited: checks its status, output and leaks.
_Noreturn void schedule_exit(int status);

// Returns from schedule_run, from whatever stack this is.
_Noreturn void schedule_stop(void);

bool schedule_is_running(void);
