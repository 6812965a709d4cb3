// A plain write that leaves memory as it was changes nothing, so a retry loop with one in it, such as a
// push that sets `node->next` before each swap, is still a loop that can rest.
#pragma once

#include <stdint.h>

// For a write that the compiler announces, and so is still to come. libc's may be checked afterwards.
void rewrites_note(uintptr_t address, uint64_t size);

// How many of the changes that those counted since the last call made no difference.
uint64_t rewrites_take(void);
