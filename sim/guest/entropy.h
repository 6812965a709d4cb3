// Randomness. libc's generators give what they give in a new process; entropy comes from the seed.
#pragma once

#include <stddef.h>

void entropy_reset(void);
void entropy_fill(void *buffer, size_t size);

// The same as a step, with a check of the buffer.
void entropy_give(void *buffer, size_t size);
