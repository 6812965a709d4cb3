// Schedules that cannot go on: deadlocks and livelocks.
#pragma once

#include "core/state.h"

// No thread can run and no timer is set. If every thread has ended, so has the program.
_Noreturn void stall_with_nothing_to_run(void);

_Noreturn void stall_at_step_limit(void);

// Fails if `thread`, which has just blocked, closes a ring of threads that hold each other's locks.
// Such a ring is a deadlock even while other threads carry on.
void stall_check_ring(const struct thread *thread);
