// The life of a simulated thread.
#pragma once

#include "core/state.h"

void threads_reset(void);

// Makes a runnable thread that calls `body`, which must not return. `start` is the program's
// function, by which reports name the thread. All that the creator did happens before it.
struct thread *thread_create(void (*body)(void), uintptr_t start, uint64_t stack_size);

// Ends the current thread. A detached one frees its slot at once.
_Noreturn void thread_end(bool detached);

// Frees an ended thread's slot. If `joined`, all that it did happens before the current thread.
void thread_release(struct thread *thread, bool joined);

// NULL once its slot has been reused.
struct thread *thread_with_id(uint32_t id);

uintptr_t thread_stack_bottom(const struct thread *thread);
