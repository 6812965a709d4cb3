// Condition variables. A wait is three steps: give up the mutex, wake, take it again.
#include <errno.h>

#include "core/clock.h"
#include "core/decision.h"
#include "core/failure.h"
#include "core/scheduler.h"
#include "core/trace.h"
#include "guest/bind.h"
#include "guest/sync.h"
#include "guest/threads.h"
#include "guest/time.h"
#include "memory/access.h"
#include "memory/order.h"

int condition_init(void *condition, clockid_t clock) {
    sync_init(condition, sizeof(pthread_cond_t), SYNC_CONDITION)->type = (uint8_t)clock;
    return 0;
}

int condition_destroy(void *condition) {
    sync_destroy(sync_begin_destroy(condition, SYNC_CONDITION), sizeof(pthread_cond_t));
    return 0;
}

static void wake(struct thread *waiter) {
    guest_of(waiter)->signalled = true;
    vector_join(&waiter->clock, &sim.current->clock);
    thread_review(waiter);
}

int condition_wake(void *condition, bool all) {
    static struct thread *asleep[MAX_THREADS];
    static struct subject subjects[MAX_THREADS];
    step(all ? OP_BROADCAST : OP_SIGNAL, (uintptr_t)condition, true);
    struct sync *sync = sync_of(condition, SYNC_CONDITION);
    uint32_t first = MAX_THREADS; // filled from the end, so that the longest waiter comes first
    for (struct thread *waiter = sync->waitable.waiters; waiter; waiter = waiter->next_waiter) {
        if (guest_of(waiter)->signalled) continue;
        asleep[--first] = waiter;
        subjects[first] = (struct subject){waiter->id, 0};
    }
    uint32_t count = MAX_THREADS - first;
    if (UNLIKELY(sim.event)) sim.event->value = all || !count ? count : 1;
    if (!count) return 0;
    if (all)
        for (uint32_t i = MAX_THREADS; i > first;) wake(asleep[--i]);
    else
        wake(asleep[first + decide(CHOICE_WAITER, count, &subjects[first])]);
    start_epoch(sim.current);
    spin_note_change();
    if (UNLIKELY(sim.tracing)) sync->waitable.event = trace_index(sim.event);
    return 0;
}

static bool is_woken(const struct thread *thread) {
    return guest_of(thread)->signalled || guest_of(thread)->wakes_spuriously;
}

// A spurious wake-up is taken back if nothing else could happen: it would hide a deadlock.
static enum wake sleep_on(struct sync *sync, uint64_t deadline_ns) {
    struct guest_thread *thread = self();
    struct wait wait = {is_woken, &sync->waitable, deadline_ns, WAIT_CANCELLABLE | WAIT_INTERRUPTIBLE,
                        "waits for a signal on {}"};
    thread->signalled = false;
    thread->wakes_spuriously = decide(CHOICE_SPURIOUS, 2, NULL);
    enum wake wake = step_when(OP_WAKE, sync->address, false, &wait);
    if (thread->signalled) sim.changes++; // it has used the signal up
    if (wake != WAKE_READY || thread->signalled) return wake;
    thread->wakes_spuriously = false;
    if (sim.runnable_count == 1 && !clock_has_deadline() && deadline_ns == NEVER) {
        if (UNLIKELY(sim.event)) sim.event->flags |= EVENT_WAITS;
        return step_when(OP_WAKE, sync->address, false, &wait);
    }
    if (UNLIKELY(sim.event)) {
        sim.event->flags |= EVENT_SPURIOUS;
        sim.event->cause = 0;
    }
    return WAKE_READY;
}

int condition_wait(void *condition, void *mutex, clockid_t clock, const struct timespec *time) {
    step(OP_WAIT, (uintptr_t)condition, true);
    cancellation_point();
    struct sync *sync = sync_of(condition, SYNC_CONDITION);
    uint64_t deadline_ns = NEVER;
    int status = time ? time_arm(clock < 0 ? sync->type : clock, time, &deadline_ns) : 0;
    for (const struct thread *waiter = sync->waitable.waiters; waiter && sync->mutex != mutex;
         waiter = waiter->next_waiter)
        if (!guest_of(waiter)->signalled && !waiter->timed_out)
            misuse(condition, "threads wait on {} with different mutexes");
    sync->mutex = mutex;
    if (!status) status = mutex_leave(mutex);
    if (status) return status;
    enum wake wake = sleep_on(sync, deadline_ns);
    status = mutex_lock(mutex);
    if (wake == WAKE_CANCEL) cancellation_point();
    return status ? status : wake == WAKE_TIMEOUT ? ETIMEDOUT : 0;
}

GUEST(int, pthread_cond_init, pthread_cond_t *condition, const pthread_condattr_t *attributes) {
    ENTER();
    clockid_t clock = CLOCK_REALTIME;
    if (attributes) pthread_condattr_getclock(attributes, &clock);
    return condition_init(condition, clock);
}

GUEST(int, pthread_cond_destroy, pthread_cond_t *condition) {
    ENTER();
    return condition_destroy(condition);
}

GUEST(int, pthread_cond_signal, pthread_cond_t *condition) {
    ENTER();
    return condition_wake(condition, false);
}

GUEST(int, pthread_cond_broadcast, pthread_cond_t *condition) {
    ENTER();
    return condition_wake(condition, true);
}

GUEST(int, pthread_cond_wait, pthread_cond_t *condition, pthread_mutex_t *mutex) {
    ENTER();
    return condition_wait(condition, mutex, -1, NULL);
}

GUEST(int, pthread_cond_timedwait, pthread_cond_t *condition, pthread_mutex_t *mutex,
      const struct timespec *time) {
    ENTER();
    return condition_wait(condition, mutex, -1, time);
}

GUEST(int, pthread_cond_clockwait, pthread_cond_t *condition, pthread_mutex_t *mutex, clockid_t clock,
      const struct timespec *time) {
    ENTER();
    return clock < 0 ? EINVAL : condition_wait(condition, mutex, clock, time);
}
