#include "memory/access.h"

#include <string.h>

#include "core/failure.h"
#include "core/image.h"
#include "core/scheduler.h"
#include "core/thread.h"
#include "memory/location.h"
#include "memory/shadow.h"
#include "platform/ops.h"

// A prime, so that the step moves round a loop's accesses whatever their number.
enum { ACCESSES_PER_STEP = 1021 };

// What a long run of plain accesses costs against the step limit, beyond its one step.
enum { COMPUTING_COST = 15, SPINNING_COST = 255, BYTES_PER_STEP = 1024 };

void access_review_mode(void) {
    sim.checks_races = sim.unjoined > 1 && (!sim.races_allowed || sim.on_race);
    sim.keeps_old_stores = sim.unjoined > 1 && sim.weak_memory;
    sim.accesses_left = sim.accesses_per_step = sim.races_allowed && sim.unjoined > 1 ? 1 : ACCESSES_PER_STEP;
}

void access_step(uintptr_t address, bool writes) {
    if (sim.races_allowed && sim.unjoined > 1) {
        if (address < GUEST_END)
            step(writes ? OP_WRITE : OP_READ, address, writes);
        else
            sim.accesses_left = sim.accesses_per_step; // errno, or a table of libc's
        return;
    }
    spend(spin_is_spinning(sim.current) ? SPINNING_COST : COMPUTING_COST);
    step(OP_COMPUTE, address < GUEST_END ? address : 0, false);
}

static void observe(uintptr_t address, uint64_t size, unsigned flags) {
    bool writes = flags & ACCESS_WRITE, atomic = flags & ACCESS_ATOMIC;
    if (sim.tracing) trace_access(address, size, writes, atomic);
    if (sim.guards_ops && writes) ops_check_write(address, size);
    // When races fail the run, two plain accesses that conflict are ordered by other steps already.
    if (sim.on_touch && (atomic || sim.races_allowed) && !(flags & ACCESS_SYNC) && address < GUEST_END)
        sim.on_touch(address, size, writes);
    // Another thread's stack lasts only as long as that thread.
    if (address >= STACKS_BASE && address < GUEST_END && stack_slot_of(address) != sim.current->stack_slot)
        touch(stack_address(stack_slot_of(address)), false);
}

static _Noreturn void fail_on_dead_stack(uintptr_t address, unsigned flags) {
    const struct thread *owner = &sim.threads[stack_slot_of(address)];
    failure_begin(FAILURE_USE_AFTER_FREE, address, "%s of {}, which has ended",
                  flags & ACCESS_WRITE ? "write" : "read");
    failure_add_thread(sim.current, address, "makes the access");
    failure_add_past(owner->id, owner->start + 1, NULL, address, "has ended");
    failure_raise();
}

OUT_OF_LINE void access_check_fully(uintptr_t address, uint64_t size, unsigned flags) {
    uint32_t slot = stack_slot_of(address);
    observe(address, size, flags);
    if (address >= GUEST_END) return;
    if (address >= COROUTINES_BASE)
        coroutine_check_access(address, flags);
    else if (address >= STACKS_BASE && sim.threads[slot].state >= THREAD_ENDED && slot < sim.slot_count)
        fail_on_dead_stack(address, flags);
    else if (address >= HEAP_BASE && address < STACKS_BASE && !heap_plainly_allows(address, size))
        heap_check(address, size, flags);
    access_note_change(address, flags);
    if (sim.checks_races) race_check(address, size, flags);
}

static void forget(uintptr_t address, uint64_t size, bool check) {
    for (uintptr_t start = address, end; start < address + size; start = end) {
        end = round_up(start + 1, SHADOW_LEAF_SPAN);
        if (end > address + size) end = address + size;
        struct shadow_leaf *leaf = shadow_leaves[start >> SHADOW_LEAF_BITS];
        if (!leaf) continue;
        races_forget(leaf, start, end, check);
        locations_forget(leaf, start, end);
        if (end - start == SHADOW_LEAF_SPAN) sim.labour++;
    }
}

void access_forget(uintptr_t address, uint64_t size) {
    forget(address, size, false);
}

void access_free(uintptr_t address, uint64_t size) {
    if (sim.on_touch && sim.races_allowed) sim.on_touch(address, size, true);
    forget(address, size, sim.checks_races);
}

// A wild size must crash in the call itself, not exhaust the checker first.
static uint64_t clip(uintptr_t address, uint64_t size) {
    uintptr_t end = address < HEAP_BASE     ? image.data_end
                    : address < STACKS_BASE ? UINTPTR_MAX
                    : address < GUEST_END   ? stack_end(stack_slot_of(address))
                                            : address;
    if (address >= end) return 0;
    return size < end - address ? size : end - address;
}

static void check_range(const volatile void *address, uint64_t size, unsigned flags) {
    size = clip((uintptr_t)address, size);
    if (!size) return;
    access_check(address, size, flags);
    if (size >= BYTES_PER_STEP) spend(size / BYTES_PER_STEP);
}

void access_read(const volatile void *address, uint64_t size) {
    check_range(address, size, ACCESS_READ);
}

void access_write(const volatile void *address, uint64_t size) {
    check_range(address, size, ACCESS_WRITE);
}

uint64_t access_read_string(const char *string, uint64_t limit) {
    uint64_t valid = heap_valid_prefix((uintptr_t)string, limit);
    uint64_t length = strnlen(string, valid);
    access_read(string, length < limit ? length + 1 : limit);
    return length;
}
