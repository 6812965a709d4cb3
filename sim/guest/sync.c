#include "guest/sync.h"

#include <string.h>

#include "core/arena.h"
#include "core/failure.h"
#include "core/scheduler.h"
#include "memory/access.h"
#include "memory/order.h"

enum { HANDLE_TAG = 0x5a000000, HANDLE_INDEX = 0x00ffffff, DESTROYED = 0x5b0dead0 };

static const char *const kind_names[] = {"mutex",     "spinlock", "rwlock",    "condition variable",
                                         "semaphore", "barrier",  "once flag", "spinlock"};

static struct sync **objects, *unused;
static size_t object_count, object_capacity;
static uint32_t robust_count;

void sync_reset(void) {
    object_count = robust_count = 0;
    unused = NULL;
}

static struct sync *lookup(uint32_t handle) {
    uint32_t index = handle & HANDLE_INDEX;
    return handle - index == HANDLE_TAG && index < object_count ? objects[index] : NULL;
}

struct sync *sync_create(uintptr_t address, enum sync_kind kind) {
    struct sync *sync = unused;
    if (sync) {
        unused = sync->next_unused;
        *sync = (struct sync){.handle = sync->handle,
                              .clock = sync->clock,
                              .second_clock = sync->second_clock,
                              .read_holds = sync->read_holds};
        sync->clock.length = sync->second_clock.length = sync->read_holds.length = 0;
    } else {
        if (object_count > HANDLE_INDEX) refuse("the program made more than %d locks", HANDLE_INDEX);
        RESERVE(objects, object_capacity, object_count + 1);
        sync = objects[object_count] = arena_allocate(sizeof *sync);
        sync->handle = HANDLE_TAG | (uint32_t)object_count++;
    }
    sync->address = address;
    sync->kind = kind;
    *(uint32_t *)address = sync->handle;
    return sync;
}

static void recycle(struct sync *sync) {
    robust_count -= sync->robust;
    sync->robust = false;
    if (sync->waitable.waiters) return; // they have been woken, but have yet to run
    sync->address = 0;
    sync->next_unused = unused;
    unused = sync;
}

// Its first use, or an idle object that was moved or copied, which libc tolerates.
static OUT_OF_LINE struct sync *adopt(uintptr_t address, enum sync_kind kind) {
    uint32_t handle = *(uint32_t *)address;
    const struct sync *original = lookup(handle);
    if (handle == DESTROYED) misuse(address, "the %s in {} is used after it was destroyed", kind_names[kind]);
    bool has_initialiser = kind != SYNC_SEMAPHORE && kind != SYNC_BARRIER && kind != SYNC_SPINLOCK;
    if (original ? original->kind != kind : handle || !has_initialiser)
        misuse(address, "the %s in {} was never initialised", kind_names[kind]);
    struct sync before = original ? *original : (struct sync){0};
    struct sync *sync = sync_create(address, kind);
    sync->type = kind == SYNC_MUTEX ? (uint8_t)((pthread_mutex_t *)address)->__data.__kind : before.type;
    sync->parties = before.parties;
    if (kind == SYNC_SEMAPHORE || kind == SYNC_ONCE) sync->count = before.count;
    return sync;
}

struct sync *sync_of(const volatile void *object, enum sync_kind kind) {
    access_check(object, sizeof(uint32_t), ACCESS_ATOMIC | ACCESS_SYNC);
    struct sync *sync = lookup(*(const uint32_t *)object);
    if (LIKELY(sync && sync->address == (uintptr_t)object && sync->kind == kind)) return sync;
    return adopt((uintptr_t)object, kind);
}

void sync_recheck(const struct sync *sync) {
    if (sync->address >= HEAP_BASE) access_check((void *)sync->address, 1, ACCESS_ATOMIC | ACCESS_SYNC);
}

struct sync *sync_init(volatile void *object, size_t size, enum sync_kind kind) {
    access_begin(object, true);
    access_write(object, size);
    struct sync *old = lookup(*(uint32_t *)object);
    if (old && old->address == (uintptr_t)object) {
        for (const struct thread *waiter = old->waitable.waiters; waiter; waiter = waiter->next_waiter)
            if (thread_must_wait(waiter))
                misuse(object, "the %s in {} is initialised again while a thread waits on it",
                       kind_names[old->kind]);
        recycle(old);
    }
    memset((void *)object, 0, size);
    return sync_create((uintptr_t)object, kind);
}

struct sync *sync_begin_destroy(volatile void *object, enum sync_kind kind) {
    access_begin(object, true);
    struct sync *sync = sync_of(object, kind);
    for (const struct thread *waiter = sync->waitable.waiters; waiter; waiter = waiter->next_waiter) {
        if (!thread_must_wait(waiter)) continue;
        failure_begin(FAILURE_MISUSE, sync->address, "the %s in {} is destroyed while a thread waits on it",
                      kind_names[kind]);
        failure_add_thread(sim.current, sync->address, "destroys it");
        failure_add_thread(waiter, sync->address, "waits on it");
        failure_raise();
    }
    return sync;
}

void sync_destroy(struct sync *sync, size_t size) {
    access_write((void *)sync->address, size);
    *(uint32_t *)sync->address = DESTROYED;
    recycle(sync);
}

void sync_hold(struct sync *sync) {
    sync->waitable.holder = sim.current->id + 1;
    sync->waitable.holder_pc = sim.current->pc;
}

void sync_notify(struct sync *sync) {
    if (UNLIKELY(sim.tracing)) sync->waitable.event = trace_index(sim.event);
    if (sync->polled) spin_note_change();
    sync->polled = false;
    waiters_review(&sync->waitable);
}

void sync_make_robust(struct sync *sync) {
    robust_count += !sync->robust;
    sync->robust = true;
}

void sync_release_abandoned(void) {
    for (size_t i = 0; robust_count && i < object_count; i++) {
        struct sync *sync = objects[i];
        if (!sync->robust || !sync_is_mine(sync)) continue;
        touch(sync->address, true);
        sync->waitable.holder = sync->count = 0;
        sync->owner_died = true;
        release_into(&sync->clock);
        sync_notify(sync);
    }
}
