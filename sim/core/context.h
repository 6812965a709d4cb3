// Switching stacks on x86-64.
#pragma once

#include <stdint.h>

// Saves the callee-saved registers on this stack, stores its pointer in `from`, and resumes `to`.
void context_switch(void **from, void *to);

// Abandons this stack, and calls `function` as if `to` had called it in place of switching away.
_Noreturn void context_call(void *to, void (*function)(void));

// Makes a stack that, when resumed, calls `entry`. `top` is 16-byte aligned.
static inline void *context_make(uintptr_t top, void (*entry)(void)) {
    enum { SAVED_REGISTERS = 6 };
    uintptr_t *words = (uintptr_t *)top;
    words[-1] = 0; // no return address and no frame pointer: backtraces end here
    words[-2] = (uintptr_t)entry;
    words[-3] = 0;
    return words - 2 - SAVED_REGISTERS;
}
