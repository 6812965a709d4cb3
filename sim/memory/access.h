// The checks on every access that the program makes, or that libc makes for it.
#pragma once

#include "core/coroutine.h"
#include "core/spin.h"
#include "core/state.h"
#include "core/trace.h"
#include "memory/heap.h"
#include "memory/race.h"

// A prime, so that the step moves round a loop's accesses whatever their number.
enum { ACCESSES_PER_STEP = 1021 };

void access_step(uintptr_t address, bool writes);
void access_observe(uintptr_t address, uint64_t size, unsigned flags);
_Noreturn void access_fail_on_dead_stack(uintptr_t address, unsigned flags);

// Call when the number of unjoined threads changes. A lone thread has nobody to race with.
void access_review_mode(void);

// The memory is given up. `access_free` first checks that as a write.
void access_forget(uintptr_t address, uint64_t size);
void access_free(uintptr_t address, uint64_t size);

static inline void access_restart_count(void) {
    sim.accesses_left = sim.races_allowed && sim.unjoined > 1 ? 1 : ACCESSES_PER_STEP;
}

// Comes before a plain access, or before a libc call's several. With races allowed each is a step.
// Otherwise their order cannot matter, and only a long run of them is interrupted.
static inline void access_begin(const volatile void *address, bool writes) {
    if (UNLIKELY(--sim.accesses_left == 0)) access_step((uintptr_t)address, writes);
}

static HOT_PATH void access_check(const volatile void *pointer, uint64_t size, unsigned flags) {
    uintptr_t address = (uintptr_t)pointer;
    if (UNLIKELY(sim.tracing || sim.guards_ops || sim.on_touch)) access_observe(address, size, flags);
    bool own_stack = false;
    if (address >= STACKS_BASE) {
        uint32_t slot = stack_slot_of(address);
        if (UNLIKELY(address >= COROUTINES_BASE)) {
            if (address >= GUEST_END) return;
            coroutine_check_access(address, flags);
        } else if (UNLIKELY(sim.threads[slot].state >= THREAD_ENDED && slot < sim.slot_count)) {
            access_fail_on_dead_stack(address, flags);
        }
        own_stack = slot == sim.current->stack_slot;
    } else if (address >= HEAP_BASE) {
        heap_check(address, size, flags);
    }
    if (flags == ACCESS_WRITE && !own_stack) spin_note_change();
    if (sim.checks_races) race_check(address, size, flags);
}

// For ranges whose size the program chose.
void access_read(const volatile void *address, uint64_t size);
void access_write(const volatile void *address, uint64_t size);

// Checks a read of a string and its NUL, or of its first `limit` bytes. Returns its length.
uint64_t access_read_string(const char *string, uint64_t limit);
