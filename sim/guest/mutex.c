// Mutexes of every kind, and spinlocks, which differ only in what they cost.
#include <errno.h>

#include "core/failure.h"
#include "core/scheduler.h"
#include "core/trace.h"
#include "guest/bind.h"
#include "guest/sync.h"
#include "guest/time.h"
#include "memory/order.h"

// These kinds answer a mistake with an error. For the others it is undefined, and so a finding.
static bool reports_errors(const struct sync *sync) {
    return sync->type == PTHREAD_MUTEX_ERRORCHECK || sync->type == PTHREAD_MUTEX_RECURSIVE || sync->robust;
}

static int take(struct sync *sync) {
    if (UNLIKELY(sync->unrecoverable)) return ENOTRECOVERABLE;
    sync_hold(sync);
    sync->count = 1;
    acquire_from(&sync->clock);
    waiters_review(&sync->waitable);
    return UNLIKELY(sync->owner_died) ? EOWNERDEAD : 0;
}

static int lock(struct sync *sync, uint64_t deadline_ns) {
    if (UNLIKELY(sync_is_mine(sync))) {
        if (sync->type == PTHREAD_MUTEX_ERRORCHECK) return EDEADLK;
        if (sync->type == PTHREAD_MUTEX_RECURSIVE) return ++sync->count, 0;
    }
    struct wait wait = {has_no_holder, &sync->waitable, deadline_ns, WAIT_EXCLUSIVE | WAIT_ALIKE,
                        "waits to lock {}, held by {t}"};
    if (step_when(OP_LOCK, sync->address, true, &wait) != WAKE_READY) return ETIMEDOUT;
    sync_recheck(sync);
    return take(sync);
}

static int take_if_free(struct sync *sync) {
    if (sync_is_mine(sync) && sync->type == PTHREAD_MUTEX_RECURSIVE) return ++sync->count, 0;
    return sync->waitable.holder ? EBUSY : take(sync);
}

static int try(const volatile void *object, enum sync_kind kind) {
    step(OP_TRY, (uintptr_t)object, true);
    struct sync *sync = sync_of(object, kind);
    int status = take_if_free(sync);
    if (status != EBUSY) return status;
    sync->polled = true;
    trace_flag(EVENT_FAILED);
    return EBUSY;
}

static int check_held(const struct sync *sync, const char *doing) {
    if (LIKELY(sync_is_mine(sync))) return 0;
    if (reports_errors(sync)) return EPERM;
    uint32_t holder = sync->waitable.holder;
    failure_begin(FAILURE_MISUSE, sync->address, "%s {}, which %s", doing,
                  holder ? "another thread holds" : "is not locked");
    failure_add_thread(sim.current, sync->address, "makes the call");
    if (holder) failure_add_past(holder - 1, sync->waitable.holder_pc, NULL, sync->address, "locked it");
    failure_raise();
}

static void give_up(struct sync *sync) {
    sync->waitable.holder = sync->count = 0;
    sync->unrecoverable = sync->owner_died;
    release_into(&sync->clock);
    sync_notify(sync);
}

static int unlock(const volatile void *object, enum sync_kind kind) {
    step(OP_UNLOCK, (uintptr_t)object, true);
    struct sync *sync = sync_of(object, kind);
    int status = check_held(sync, "unlock of");
    if (!status && --sync->count == 0) give_up(sync);
    return status;
}

static int destroy(volatile void *object, size_t size, enum sync_kind kind) {
    struct sync *sync = sync_begin_destroy(object, kind);
    if (sync->waitable.holder) {
        if (sync->type == PTHREAD_MUTEX_ERRORCHECK) return EBUSY;
        failure_begin(FAILURE_MISUSE, sync->address, "{} is destroyed while it is locked");
        failure_add_thread(sim.current, sync->address, "destroys it");
        failure_add_past(sync->waitable.holder - 1, sync->waitable.holder_pc, NULL, sync->address,
                         "locked it");
        failure_raise();
    }
    sync_destroy(sync, size);
    return 0;
}

int mutex_init(void *mutex, int type) {
    sync_init(mutex, sizeof(pthread_mutex_t), SYNC_MUTEX)->type = (uint8_t)type;
    ((pthread_mutex_t *)mutex)->__data.__kind = type;
    return 0;
}

int mutex_destroy(void *mutex) {
    return destroy(mutex, sizeof(pthread_mutex_t), SYNC_MUTEX);
}

int mutex_lock(void *mutex) {
    return lock(sync_of(mutex, SYNC_MUTEX), NEVER);
}

int mutex_lock_until(void *mutex, clockid_t clock, const struct timespec *time) {
    uint64_t deadline_ns;
    if (!time_arm_timeout(clock, time, &deadline_ns)) return lock(sync_of(mutex, SYNC_MUTEX), deadline_ns);
    if (!time_can_arm(clock)) return EINVAL;
    int status = lock(sync_of(mutex, SYNC_MUTEX), 0); // a bad time matters only to a call that has to wait
    return status == ETIMEDOUT ? EINVAL : status;
}

int mutex_try(void *mutex) {
    return try(mutex, SYNC_MUTEX);
}

int mutex_unlock(void *mutex) {
    return unlock(mutex, SYNC_MUTEX);
}

bool mutex_enter(void *mutex) {
    touch((uintptr_t)mutex, true);
    return !take_if_free(sync_of(mutex, SYNC_MUTEX));
}

int mutex_leave(void *mutex) {
    struct sync *sync = sync_of(mutex, SYNC_MUTEX);
    int status = check_held(sync, "a condition wait with the mutex");
    if (status) return status;
    touch(sync->address, true);
    // As in libc, only one level of a recursive mutex is given up.
    if (--sync->count == 0) give_up(sync);
    return 0;
}

GUEST(int, pthread_mutex_init, pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes) {
    ENTER();
    int type = PTHREAD_MUTEX_DEFAULT, robustness = PTHREAD_MUTEX_STALLED;
    if (attributes) {
        pthread_mutexattr_gettype(attributes, &type);
        pthread_mutexattr_getrobust(attributes, &robustness);
    }
    mutex_init(mutex, type);
    if (robustness == PTHREAD_MUTEX_ROBUST) sync_make_robust(sync_of(mutex, SYNC_MUTEX));
    return 0;
}

GUEST(int, pthread_mutex_destroy, pthread_mutex_t *mutex) {
    ENTER();
    return mutex_destroy(mutex);
}

GUEST(int, pthread_mutex_lock, pthread_mutex_t *mutex) {
    ENTER();
    return mutex_lock(mutex);
}

GUEST(int, pthread_mutex_timedlock, pthread_mutex_t *mutex, const struct timespec *time) {
    ENTER();
    return mutex_lock_until(mutex, CLOCK_REALTIME, time);
}

GUEST(int, pthread_mutex_clocklock, pthread_mutex_t *mutex, clockid_t clock, const struct timespec *time) {
    ENTER();
    return mutex_lock_until(mutex, clock, time);
}

GUEST(int, pthread_mutex_trylock, pthread_mutex_t *mutex) {
    ENTER();
    return mutex_try(mutex);
}

GUEST(int, pthread_mutex_unlock, pthread_mutex_t *mutex) {
    ENTER();
    return mutex_unlock(mutex);
}

GUEST(int, pthread_mutex_consistent, pthread_mutex_t *mutex) {
    ENTER();
    struct sync *sync = sync_of(mutex, SYNC_MUTEX);
    if (!sync->owner_died || !sync_is_mine(sync)) return EINVAL;
    sync->owner_died = false;
    return 0;
}

GUEST(int, pthread_spin_init, pthread_spinlock_t *spinlock, int shared) {
    ENTER();
    (void)shared;
    sync_init(spinlock, sizeof *spinlock, SYNC_SPINLOCK);
    return 0;
}

GUEST(int, pthread_spin_destroy, pthread_spinlock_t *spinlock) {
    ENTER();
    return destroy(spinlock, sizeof *spinlock, SYNC_SPINLOCK);
}

GUEST(int, pthread_spin_lock, pthread_spinlock_t *spinlock) {
    ENTER();
    return lock(sync_of(spinlock, SYNC_SPINLOCK), NEVER);
}

GUEST(int, pthread_spin_trylock, pthread_spinlock_t *spinlock) {
    ENTER();
    return try(spinlock, SYNC_SPINLOCK);
}

GUEST(int, pthread_spin_unlock, pthread_spinlock_t *spinlock) {
    ENTER();
    return unlock(spinlock, SYNC_SPINLOCK);
}
