// A plain write that leaves memory as it was changes nothing, so a retry loop with one in it, such as a
// push that sets `node->next` before each swap, is still a loop that can rest.
#pragma once

#include <stdint.h>

// Before each plain write that counts in sim.changes.
void rewrites_note(uintptr_t address, uint64_t size);

// How many of those since the last call made no difference.
uint64_t rewrites_take(void);
