// What the real platforms' coroutines share. One source file of each includes this, and then its processor's
// header, which defines the two functions in assembly.
//
// A switch keeps what the calling convention has a callee keep. That includes the floating-point control
// state (rounding, traps, flushing), which is written only if it differs, but not the exception flags.
#pragma once

#include <unweave/print.h>

#include "platform/stacks.h"

// Returns what to load so as to call `entry(argument)`, which never returns, on the stack that ends at `top`,
// with the caller's floating-point control state. `top` is aligned to 16 bytes.
void *uw_prepare_stack(void *top, void (*entry)(void *argument), void *argument);

// Stores in `*saved` what to load so as to return from this call.
void uw_switch_stack(void **saved, void *load);

// Async-signal-safe.
static inline void uw_report_overflow(const char *name, size_t stack_size) {
    char text[256];
    int length = uw_snprintf(text, sizeof text,
                             "unweave: fiber \"%.64s\" overflowed its stack of %zu KiB; raise that with "
                             "UNWEAVE_STACK_KIB or uw_fibers_configure\n",
                             name, stack_size / 1024);
    uw_platform_write(UW_STREAM_ERRORS, text, (size_t)length);
}
