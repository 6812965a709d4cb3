// The seam's stacks, cores and spinlocks.
#include <stdlib.h>
#include <string.h>

#include "core/coroutine.h"
#include "core/failure.h"
#include "core/scheduler.h"
#include "guest/malloc.h"
#include "guest/sync.h"
#include "guest/threads.h"
#include "memory/access.h"
#include "platform/fibers.h"
#include "platform/firmware.h"
#include "platform/seam.h"

#pragma GCC visibility push(default)
#include "runtime/platform/stacks.h"
#pragma GCC visibility pop

enum { CORE_COUNT = 2, MOST_OTHER_CORES = 7 };

struct uw_stack_block {
    size_t size, count;
    bool is_made[];
};

// The program holds a coroutine by an address on its stack, which is the same in every run.
static struct uw_coroutine *handle_of(uint32_t slot) {
    return (struct uw_coroutine *)stack_address(slot);
}

uw_status uw_platform_stacks_new(size_t size, size_t count, struct uw_stack_block **block) {
    ENTER();
    firmware_require_services("allocates");
    if (count > HEAP_LIMIT / 2 || program_runs_out()) return UW_NO_MEMORY;
    struct uw_stack_block *made = heap_allocate(sizeof *made + count, 0, BLOCK_INTERNAL, true);
    made->size = size;
    made->count = count;
    access_write(block, sizeof(void *));
    *block = made;
    return UW_OK;
}

void uw_platform_stacks_free(struct uw_stack_block *block) {
    ENTER();
    firmware_require_services("frees memory");
    heap_free(heap_block_to_free(block, BLOCK_INTERNAL, "uw_platform_stacks_free"));
    coroutines_free((uintptr_t)block);
}

struct uw_coroutine *uw_platform_coroutine_new(struct uw_stack_block *block, size_t index,
                                               void (*entry)(void)) {
    ENTER();
    access_read(block, sizeof *block);
    if (index >= block->count || block->is_made[index])
        misuse(0, "a coroutine is made of a stack that is not in its block, or is taken");
    block->is_made[index] = true;
    return handle_of(coroutine_create((uintptr_t)block, block->size, entry));
}

struct uw_coroutine *uw_platform_enter_home(struct uw_home *home) {
    (void)home;
    return handle_of(sim.current->stack_slot);
}

void uw_platform_leave_home(struct uw_home *home) {
    (void)home;
}

void uw_platform_switch(struct uw_coroutine *from, struct uw_coroutine *to, const char *name) {
    ENTER();
    if (from != handle_of(sim.current->stack_slot))
        misuse(0, "a switch from a stack that the thread is not on");
    fibers_note_switch(stack_slot_of((uintptr_t)to));
    coroutine_switch(stack_slot_of((uintptr_t)to), name);
}

void uw_platform_switch_to_each(struct uw_coroutine *home, uw_next_coroutine *next, void *argument) {
    const char *name;
    for (struct uw_coroutine *to; (to = next(argument, &name));) {
        ENTER();
        uw_platform_switch(home, to, name);
    }
}

void uw_platform_note_handover(void) {
}

uint32_t uw_platform_core_count(void) {
    ENTER();
    firmware_require_services("counts the cores");
    return CORE_COUNT;
}

bool uw_platform_has_threads(void) {
    return !is_firmware();
}

uw_status uw_platform_start_core(void *(*function)(void *argument), void *argument) {
    ENTER();
    if (!is_firmware()) return UW_UNSUPPORTED;
    uint32_t busy = 0;
    FOR_EACH_THREAD(thread) busy += guest_of(thread)->is_core && thread->state < THREAD_ENDED;
    if (busy >= MOST_OTHER_CORES) return UW_NOT_FOUND;
    pthread_t handle;
    threads_create(&handle, NULL, function, argument, false);
    struct guest_thread *core = guest_of(threads_find(handle, "a start"));
    core->detached = core->is_core = true;
    return UW_OK;
}

bool uw_platform_setting(const char *name, char *value, size_t capacity) {
    ENTER();
    firmware_require_services("reads a variable");
    if (sim.unjoined > 1) step(OP_CALL, SHARED_LIBC, false);
    const char *found = getenv(name);
    if (!found || !capacity) return found;
    size_t length = strnlen(found, capacity - 1);
    access_write(value, length + 1);
    memcpy(value, found, length);
    value[length] = '\0';
    return true;
}

void uw_platform_spin_lock(struct uw_spinlock *lock) {
    ENTER();
    struct sync *sync = sync_of(lock, SYNC_RUNTIME_SPINLOCK);
    step_when(OP_LOCK, sync->address, true,
              &(struct wait){has_no_holder, &sync->waitable, NEVER, WAIT_EXCLUSIVE | WAIT_ALIKE,
                             "waits for the spinlock in {}, held by {t}"});
    sync_recheck(sync);
    sync_hold(sync);
    waiters_review(&sync->waitable);
    acquire_from(&sync->clock);
}

// As with the runtime's lock, this needs no step of its own.
void uw_platform_spin_unlock(struct uw_spinlock *lock) {
    ENTER();
    struct sync *sync = sync_of(lock, SYNC_RUNTIME_SPINLOCK);
    if (!sync_is_mine(sync)) misuse(lock, "unlock of the spinlock in {}, which the thread does not hold");
    touch(sync->address, true);
    sync->waitable.holder = 0;
    release_into(&sync->clock);
    sync_notify(sync);
}
