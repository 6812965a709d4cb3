// Barriers and one-time initialisation: waiting for others to reach a point.
#include <errno.h>

#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/sync.h"
#include "guest/threads.h"
#include "memory/access.h"
#include "memory/order.h"

GUEST(int, pthread_barrier_init, pthread_barrier_t *barrier, const pthread_barrierattr_t *attributes,
      unsigned parties) {
    ENTER();
    (void)attributes;
    if (!parties) return EINVAL;
    sync_init(barrier, sizeof *barrier, SYNC_BARRIER)->parties = parties;
    return 0;
}

GUEST(int, pthread_barrier_destroy, pthread_barrier_t *barrier) {
    ENTER();
    sync_destroy(sync_begin_destroy(barrier, SYNC_BARRIER), sizeof *barrier);
    return 0;
}

static bool round_is_over(const struct thread *thread) {
    return sync_awaited_by(thread)->round != guest_of(thread)->barrier_round;
}

GUEST(int, pthread_barrier_wait, pthread_barrier_t *barrier) {
    ENTER();
    step(OP_BARRIER, (uintptr_t)barrier, true);
    struct sync *sync = sync_of(barrier, SYNC_BARRIER);
    release_into(&sync->clock);
    spin_note_change();
    bool is_last = ++sync->count == sync->parties;
    // Leaving depends on the last arrival alone, not on those of the next round.
    uintptr_t gate = sync->address + 1 + sync->round % 2;
    if (is_last) {
        touch(gate, true);
        sync->count = 0;
        sync->round++;
        vector_copy(&sync->second_clock, &sync->clock);
        sync_notify(sync);
    } else {
        self()->barrier_round = sync->round;
        struct wait wait = {round_is_over, &sync->waitable, NEVER, 0, "waits for more threads to reach {}"};
        step_when(OP_WAKE, gate, false, &wait);
    }
    acquire_from(&sync->second_clock);
    return is_last ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}

static bool nobody_initialises(const struct thread *thread) {
    return !thread->wait->on->holder;
}

GUEST(int, pthread_once, pthread_once_t *flag, void (*initialise)(void)) {
    ENTER();
    struct sync *sync = sync_of(flag, SYNC_ONCE);
    struct wait wait = {nobody_initialises, &sync->waitable, NEVER, WAIT_EXCLUSIVE,
                        "waits for {t} to finish the initialiser of {}"};
    step_when(OP_ONCE, sync->address, !sync->count, &wait);
    acquire_from(&sync->clock);
    if (sync->count) return 0;
    sync_hold(sync);
    waiters_review(&sync->waitable);
    bool is_done = threads_call_returns(initialise); // if not, the next caller starts over
    ENTER();
    step(OP_UNLOCK, sync->address, true);
    sync->count = is_done;
    sync->waitable.holder = 0;
    release_into(&sync->clock);
    sync_notify(sync);
    if (!is_done) threads_exit(self()->result);
    return 0;
}
PROVIDE(call_once, guest_pthread_once);
