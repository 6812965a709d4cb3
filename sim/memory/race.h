// The data-race detector: two accesses to one byte, one a write and one not atomic, with no
// happens-before between them. It is exact, so a race shows however far apart the two accesses ran.
#pragma once

#include "memory/order.h"

enum access_flag {
    ACCESS_READ = 0,
    ACCESS_WRITE = 1,
    ACCESS_ATOMIC = 2,
    ACCESS_FREE = 4, // with ACCESS_WRITE
    ACCESS_SYNC = 8, // with ACCESS_ATOMIC: a use of a lock or the like
};

void races_reset(void);

// Checks an access by the current thread, and remembers it. `address` is below GUEST_END.
void race_check_anew(uintptr_t address, uint64_t size, unsigned flags);

// A repeat within one epoch adds nothing: whatever races with it races with the first.
static inline void race_check(uintptr_t address, uint64_t size, unsigned flags) {
    struct thread *thread = sim.current;
    if (flags & ACCESS_ATOMIC && size <= 16) {
        uint64_t access = address << 16 | size << 8 | flags;
        uint32_t epoch = epoch_of(thread);
        if (thread->last_checked.access == access && thread->last_checked.epoch == epoch && !sim.on_race)
            return;
        thread->last_checked.access = access;
        thread->last_checked.epoch = epoch;
    }
    race_check_anew(address, size, flags);
}

// Drops what is remembered of one aligned word, after checking it as a free if `check`.
void race_forget_word(uintptr_t word, bool check);
