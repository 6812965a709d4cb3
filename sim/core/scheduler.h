// Steps: the points at which another thread may run. A thread announces its operation, the strategy
// picks who goes next, and the call returns when the operation is to be carried out.
#pragma once

#include "core/state.h"

enum wake { WAKE_READY, WAKE_TIMEOUT, WAKE_BREAK, WAKE_CANCEL };

void step(enum op_kind kind, uintptr_t address, bool writes);

// A step that cannot be chosen until `wait` allows it.
enum wake step_when(enum op_kind kind, uintptr_t address, bool writes, const struct wait *wait);

// A yield by a thread that `is_resting`, until it returns. Those that are not go first, and then the others.
void scheduler_rest(void);

// The can_proceed of a lock that one thread holds at a time.
bool has_no_holder(const struct thread *thread);

// Call after changing what the waiters' can_proceed looks at.
void waiters_review(struct waitable *waitable);
void thread_review(struct thread *thread);

// Whether it is blocked, and not merely passed over in a crowd.
bool thread_must_wait(const struct thread *thread);

// Counts work that is not a step against the step limit.
void spend(uint64_t steps);

// For thread.c and schedule.c.
void scheduler_reset(void);
void scheduler_add(struct thread *thread);
void scheduler_begin_step(struct thread *thread);
_Noreturn void scheduler_leave(enum thread_state state);
