// The data-race detector: two accesses to one byte, one a write and one not atomic, with no
// happens-before between them. It is exact, so a race shows however far apart the two accesses ran.
#pragma once

#include "core/state.h"

enum access_flag {
    ACCESS_READ = 0,
    ACCESS_WRITE = 1,
    ACCESS_ATOMIC = 2,
    ACCESS_FREE = 4, // with ACCESS_WRITE
    ACCESS_SYNC = 8, // with ACCESS_ATOMIC: a use of a lock or the like
};

void races_reset(void);

// Checks an access by the current thread, and remembers it. `address` is below GUEST_END.
void race_check(uintptr_t address, uint64_t size, unsigned flags);

// Drops what is remembered of one aligned word, after checking it as a free if `check`.
void race_forget_word(uintptr_t word, bool check);
