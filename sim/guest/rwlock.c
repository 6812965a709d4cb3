// Read-write locks. As in glibc, a waiting writer keeps readers out only if the lock asks for that.
#include <errno.h>

#include "core/failure.h"
#include "core/scheduler.h"
#include "core/trace.h"
#include "guest/bind.h"
#include "guest/sync.h"
#include "guest/time.h"
#include "memory/order.h"

// With readers inside, the holder is one of them, for reports.
static bool has_writer(const struct sync *sync) {
    return sync->waitable.holder && !sync->count;
}

static bool admits(const struct sync *sync, bool writer) {
    return writer ? !sync->waitable.holder : !has_writer(sync) && !sync->parties;
}

static bool may_read(const struct thread *thread) {
    return admits(sync_awaited_by(thread), false);
}

static bool may_write(const struct thread *thread) {
    return admits(sync_awaited_by(thread), true);
}

static int enter(struct sync *sync, bool writer) {
    uint32_t slot = sim.current->slot;
    sync_hold(sync);
    acquire_from(&sync->clock);
    if (writer) {
        acquire_from(&sync->second_clock);
    } else {
        sync->count++;
        vector_set(&sync->read_holds, slot, vector_get(&sync->read_holds, slot) + 1);
    }
    waiters_review(&sync->waitable);
    return 0;
}

static int lock(pthread_rwlock_t *rwlock, bool writer, clockid_t clock, const struct timespec *time) {
    uint64_t deadline_ns = NEVER;
    if (time && time_arm_timeout(clock, time, &deadline_ns)) return EINVAL;
    struct sync *sync = sync_of(rwlock, SYNC_RWLOCK);
    if (has_writer(sync) && sync_is_mine(sync)) return EDEADLK;
    struct wait wait = {
        writer ? may_write : may_read, &sync->waitable, deadline_ns, WAIT_EXCLUSIVE | WAIT_ALIKE,
        writer ? "waits to write-lock {}, held by {t}" : "waits to read-lock {}, held by {t}"};
    bool bars_readers = writer && rwlock->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
    if (bars_readers) {
        step(OP_CALL, sync->address, true);
        sync->parties++;
        waiters_review(&sync->waitable);
    }
    enum wake wake = step_when(writer ? OP_LOCK : OP_READ_LOCK, sync->address, writer, &wait);
    sync->parties -= bars_readers;
    if (wake != WAKE_READY) return waiters_review(&sync->waitable), ETIMEDOUT;
    sync_recheck(sync);
    return enter(sync, writer);
}

static int try(pthread_rwlock_t *rwlock, bool writer) {
    step(OP_TRY, (uintptr_t)rwlock, true);
    struct sync *sync = sync_of(rwlock, SYNC_RWLOCK);
    if (admits(sync, writer)) return enter(sync, writer);
    sync->polled = true;
    trace_flag(EVENT_FAILED);
    return EBUSY;
}

static void leave_as_reader(struct sync *sync) {
    sync->read_holds.entries[sim.current->slot]--;
    release_into(&sync->second_clock);
    if (--sync->count == 0) sync->waitable.holder = 0;
    if (!sync_is_mine(sync)) return;
    FOR_EACH_THREAD(reader) {
        if (vector_get(&sync->read_holds, reader->slot)) sync->waitable.holder = reader->id + 1;
    }
    sync->waitable.holder_pc = 0;
}

GUEST(int, pthread_rwlock_unlock, pthread_rwlock_t *rwlock) {
    ENTER();
    bool is_reader = vector_get(&sync_of(rwlock, SYNC_RWLOCK)->read_holds, sim.current->slot);
    step(OP_UNLOCK, (uintptr_t)rwlock, !is_reader);
    struct sync *sync = sync_of(rwlock, SYNC_RWLOCK);
    if (vector_get(&sync->read_holds, sim.current->slot)) {
        leave_as_reader(sync);
    } else {
        if (!sync_is_mine(sync)) misuse(rwlock, "unlock of {}, which this thread does not hold");
        sync->waitable.holder = 0;
        release_into(&sync->clock);
    }
    sync_notify(sync);
    return 0;
}

GUEST(int, pthread_rwlock_init, pthread_rwlock_t *rwlock, const pthread_rwlockattr_t *attributes) {
    ENTER();
    int kind = PTHREAD_RWLOCK_DEFAULT_NP;
    if (attributes) pthread_rwlockattr_getkind_np(attributes, &kind);
    sync_init(rwlock, sizeof *rwlock, SYNC_RWLOCK);
    rwlock->__data.__flags = (unsigned)kind;
    return 0;
}

GUEST(int, pthread_rwlock_destroy, pthread_rwlock_t *rwlock) {
    ENTER();
    struct sync *sync = sync_begin_destroy(rwlock, SYNC_RWLOCK);
    if (sync->waitable.holder) misuse(rwlock, "{} is destroyed while it is locked");
    sync_destroy(sync, sizeof *rwlock);
    return 0;
}

#define LOCK_CALLS(mode, writer) \
    GUEST(int, pthread_rwlock_##mode##lock, pthread_rwlock_t *rwlock) { \
        ENTER(); \
        return lock(rwlock, writer, CLOCK_REALTIME, NULL); \
    } \
    GUEST(int, pthread_rwlock_timed##mode##lock, pthread_rwlock_t *rwlock, const struct timespec *time) { \
        ENTER(); \
        return lock(rwlock, writer, CLOCK_REALTIME, time); \
    } \
    GUEST(int, pthread_rwlock_clock##mode##lock, pthread_rwlock_t *rwlock, clockid_t clock, \
          const struct timespec *time) { \
        ENTER(); \
        return lock(rwlock, writer, clock, time); \
    } \
    GUEST(int, pthread_rwlock_try##mode##lock, pthread_rwlock_t *rwlock) { \
        ENTER(); \
        return try(rwlock, writer); \
    }

LOCK_CALLS(rd, false)
LOCK_CALLS(wr, true)
