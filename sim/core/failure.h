// Ending a schedule with a finding.
#pragma once

#include <stdarg.h>

#include "core/state.h"

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

// Begin a failure, add its parties with the one at fault first, then raise it. In the message and
// in actions, {} stands for the name of what is at `address`.
void failure_begin(enum failure_kind kind, uintptr_t address, const char *format, ...) PRINTF_LIKE(3);

// Adds to its message.
void failure_append(const char *format, ...) PRINTF_LIKE(1);
void failure_append_all(const char *format, va_list arguments);

// A thread where it is now.
struct party *failure_add_thread(const struct thread *thread, uintptr_t address, const char *action);

// What a thread did earlier, at `pc`. `stack` is the whole of that call's stack, if it was kept.
struct party *failure_add_past(uint32_t thread_id, uint32_t pc, const struct backtrace *stack,
                               uintptr_t address, const char *action);

_Noreturn void failure_raise(void);

// All three, with the current thread as the only party.
_Noreturn void fail(enum failure_kind kind, uintptr_t address, const char *format, ...) PRINTF_LIKE(3);

// The program did something that cannot be simulated, or passed a limit.
#define refuse(...) fail(FAILURE_UNSUPPORTED, 0, __VA_ARGS__)
#define misuse(address, ...) fail(FAILURE_MISUSE, (uintptr_t)(address), __VA_ARGS__)
