// The checks on every access that the program makes, or that libc makes for it.
#pragma once

#include "core/coroutine.h"
#include "core/spin.h"
#include "core/state.h"
#include "core/trace.h"
#include "memory/heap.h"
#include "memory/race.h"

void access_step(uintptr_t address, bool writes);

// access_check with no short cut.
void access_check_fully(uintptr_t address, uint64_t size, unsigned flags);

// Call when the number of unjoined threads changes. A lone thread has nobody to race with.
void access_review_mode(void);

// The memory is given up. `access_free` first checks that as a write.
void access_forget(uintptr_t address, uint64_t size);
void access_free(uintptr_t address, uint64_t size);

// Comes before a plain access, or before a libc call's several. With races allowed each is a step.
// Otherwise their order cannot matter, and only a long run of them is interrupted.
static inline void access_begin(const volatile void *address, bool writes) {
    if (UNLIKELY(--sim.accesses_left == 0)) access_step((uintptr_t)address, writes);
}

static inline bool is_on_own_stack(uintptr_t address) {
    return address / STACK_SPAN == STACKS_BASE / STACK_SPAN + sim.current->stack_slot;
}

static HOT_PATH bool access_is_watched(unsigned flags) {
    return UNLIKELY(sim.is_observed || (flags & ACCESS_WRITE && sim.guards_ops));
}

// A quick test that most live memory passes. If it is false, access_check_fully has to say.
static HOT_PATH bool access_is_plainly_alive(uintptr_t address, uint64_t size) {
    if (address < HEAP_BASE) return true;
    if (address < STACKS_BASE) return heap_plainly_allows(address, size);
    if (is_on_own_stack(address)) return !is_on_coroutine(sim.current) || coroutine_plainly_allows(address);
    return address < COROUTINES_BASE && sim.threads[stack_slot_of(address)].state < THREAD_ENDED;
}

static HOT_PATH void access_note_change(uintptr_t address, unsigned flags) {
    if (flags == ACCESS_WRITE && !is_on_own_stack(address)) spin_note_change();
}

static HOT_PATH void access_check(const volatile void *pointer, uint64_t size, unsigned flags) {
    uintptr_t address = (uintptr_t)pointer;
    if (UNLIKELY(access_is_watched(flags) || !access_is_plainly_alive(address, size))) {
        access_check_fully(address, size, flags);
        return;
    }
    access_note_change(address, flags);
    if (sim.checks_races) race_check(address, size, flags);
}

// For ranges whose size the program chose.
void access_read(const volatile void *address, uint64_t size);
void access_write(const volatile void *address, uint64_t size);

// Checks a read of a string and its NUL, or of its first `limit` bytes. Returns its length.
uint64_t access_read_string(const char *string, uint64_t limit);
#define WHOLE_STRING PTRDIFF_MAX
