// Call stacks, from the frame pointers that `unweave cc` keeps.
#pragma once

#include "core/state.h"

// Writes at most `capacity` return addresses in the program's code, and returns how many.
uint32_t backtrace_walk(const struct thread *thread, uint32_t *pcs, uint32_t capacity);

void backtrace_of(const struct thread *thread, struct backtrace *stack);
void backtrace_of_slot(uint32_t slot, struct backtrace *stack);

// Finds the frame that holds `address`, which is on a live stack, and the code that runs in it.
bool backtrace_frame_holding(uintptr_t address, uint64_t *frame, uint32_t *pc);

uintptr_t backtrace_innermost_frame(uint32_t slot);

uint64_t backtrace_hash(const struct backtrace *stack);
