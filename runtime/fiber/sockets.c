// A fiber's waits for sockets. Its loop wakes it directly, which is much less work than a future and a waker.
#include "fiber/waiter.h"

static bool begin(uw_token cancel, uw_status *status) {
    struct uw_waiter waiter;
    struct uw_thread *self = uw_platform_thread_outside_notify();
    if (!self || !uw_fiber_switchable_on(self)) return false;
    *status = uw_waiter_begin_on(self, &waiter, cancel);
    return true;
}

// Nothing steals a fiber that waits on a loop, so it is here that a server's load is spread.
static struct uw_fiber_worker *choose_worker(void) {
    static _Atomic uint32_t chosen_count;
    uint32_t count = uw_platform_has_threads() ? uw_worker_count() : 1;
    uint32_t chosen = count > 1 ? atomic_fetch_add_explicit(&chosen_count, 1, memory_order_relaxed) : 0;
    return &uw_fibers.workers[chosen % count];
}

static void seek_worker(void) {
    struct uw_fiber_state *fiber = uw_fiber_switchable();
    if (fiber->pin) return;
    if (!fiber->io_worker) fiber->io_worker = choose_worker();
    uw_fiber_move(fiber, fiber->io_worker);
    uw_fiber_move(fiber, NULL);
}

static void tell_of_edge(struct uw_watcher *watcher) {
    uw_fiber_interrupt(UW_CONTAINER(watcher, struct uw_waiter, done.watcher)->fiber, UW_BY_ANY, UW_OK,
                       UW_IN_TURN);
}

// Only this worker may touch the latch, so whatever ends the wait, the fiber has to run here to leave it.
static uw_status await_edge(struct uw_latch *edge, uint64_t deadline_ns, uw_token cancel,
                            struct uw_purpose purpose) {
    struct uw_waiter waiter;
    uw_status status = uw_waiter_begin(&waiter, cancel);
    if (status) return status;
    struct uw_fiber_worker *pin = waiter.fiber->pin;
    waiter.fiber->pin = waiter.fiber->worker;
    uw_waiter_arm(&waiter, 0, NULL, 0);
    uw_latch_watch(edge, &waiter.done.watcher, tell_of_edge);
    status = uw_waiter_block(&waiter, deadline_ns, (struct uw_awaited){0}, purpose);
    waiter.fiber->pin = pin;
    return status;
}

const struct uw_io_host uw_fiber_io_host = {begin, seek_worker, await_edge};
