// Waits that a waker ends: a park, a future, a descriptor.
#include "base/deadline.h"
#include "base/lock.h"
#include "fiber/waiter.h"
#include "loop/poll_frame.h"
#include "loop/source.h"

static void grant(struct uw_fiber_state *fiber, unsigned permit) {
    uw_platform_note_handover();
    // Pairs with the acquire in park: the fiber sees what came before, even if another has set the bit.
    if (!(atomic_fetch_or_explicit(&fiber->permits, permit, memory_order_release) & permit))
        uw_fiber_interrupt(fiber, permit, UW_OK, UW_FROM_AFAR);
}

void uw_fiber_wake(struct uw_wakeable *target) {
    grant(UW_CONTAINER(target, struct uw_fiber_state, pollee.wakeable), UW_BY_WAKER);
}

// Takes a waker's reference, unless the record is free.
static bool try_hold(struct uw_wakeable *target) {
    // Pairs with the release in uw_fiber_spawn_with: if the record has been used again, we see its new
    // handle.
    for (size_t seen = atomic_load_explicit(&target->references, memory_order_relaxed); seen;)
        if (atomic_compare_exchange_strong_explicit(&target->references, &seen, seen + UW_WAKER_REFERENCE,
                                                    memory_order_acquire, memory_order_relaxed))
            return true;
    return false;
}

uw_status uw_fiber_unpark(uw_fiber handle) {
    struct uw_fiber_state *fiber = uw_fiber_look_up(handle.id);
    if (!fiber || !try_hold(&fiber->pollee.wakeable)) return UW_STALE_HANDLE;
    uw_waker hold = {uw_fiber_id(fiber)};
    bool is_alive = hold.id == handle.id && !uw_latch_is_set(&fiber->ended);
    if (is_alive) grant(fiber, UW_BY_UNPARK);
    uw_waker_drop(&hold);
    return is_alive ? UW_OK : UW_STALE_HANDLE;
}

uw_waker uw_fiber_waker(void) {
    return uw_waker_clone((uw_waker){uw_fiber_self().id});
}

// A grant's interruption can come after an earlier park has taken its permit, so only a permit ends this.
static uw_status park(struct uw_fiber_state *fiber, unsigned permits, uint64_t deadline_ns, uw_token cancel,
                      struct uw_purpose purpose) {
    for (;;) {
        struct uw_waiter waiter;
        uw_status status = uw_waiter_begin(&waiter, cancel);
        if (status) return status;
        // Pairs with the release in grant.
        if (atomic_fetch_and_explicit(&fiber->permits, ~permits, memory_order_acquire) & permits) {
            uw_platform_note_handover();
            return UW_OK;
        }
        if (!deadline_ns) return UW_TIMED_OUT;
        uw_waiter_arm(&waiter, permits, NULL, 0);
        if ((status = uw_waiter_block(&waiter, deadline_ns, (struct uw_awaited){0}, purpose))) return status;
    }
}

uw_status uw_fiber_park(uint64_t timeout_ns, uw_token cancel) {
    struct uw_fiber_state *fiber = uw_fiber_switchable();
    if (!fiber) return UW_WRONG_CONTEXT;
    return park(fiber, UW_BY_WAKER | UW_BY_UNPARK, uw_deadline_after(timeout_ns), cancel,
                (struct uw_purpose){"to be unparked", 0});
}

struct future {
    uw_poll *poll;
    void *state;
    struct uw_purpose purpose;
};

// The frame also keeps the fiber from switching inside the poll.
static uw_status poll_once(struct uw_fiber_state *fiber, struct future future) {
    struct uw_poll_frame frame;
    fiber->pollee.job.inbox = &fiber->worker->loop->inbox;
    uw_poll_frame_enter(&frame, &fiber->pollee, uw_poll_frame_leave);
    uw_status status = future.poll(future.state, (uw_waker){uw_fiber_id(fiber)});
    uw_unwinder_run(&frame.unwinder);
    return status;
}

// Its interests are with one loop, so it stays with that loop's worker.
static uw_status await(struct uw_fiber_state *fiber, struct uw_fiber_worker *worker, struct future future,
                       uint64_t timeout_ns, uw_token cancel) {
    struct uw_fiber_worker *pin = fiber->pin;
    struct uw_waiter waiter;
    uint64_t deadline_ns = uw_deadline_after(timeout_ns);
    uw_status status = uw_waiter_begin(&waiter, cancel);
    if (status) return status;
    uw_fiber_move(fiber, worker);
    while ((status = poll_once(fiber, future)) == UW_PENDING) {
        // A future that wakes itself would never park.
        bool is_woken = atomic_load_explicit(&fiber->permits, memory_order_relaxed) & UW_BY_WAKER;
        if (is_woken) uw_fiber_yield();
        status = uw_deadline_has_passed(deadline_ns)
                     ? UW_TIMED_OUT
                     : park(fiber, UW_BY_WAKER, deadline_ns, cancel, future.purpose);
        if (status) break;
    }
    uw_interest_withdraw_all(&fiber->pollee);
    uw_fiber_move(fiber, pin);
    return status;
}

uw_status uw_fiber_await(uw_poll *poll, void *state, uint64_t timeout_ns, uw_token cancel) {
    struct uw_fiber_state *fiber = uw_fiber_switchable();
    if (!fiber || !poll) return fiber ? UW_INVALID_ARGUMENT : UW_WRONG_CONTEXT;
    return await(fiber, fiber->worker, (struct future){poll, state, {"for a future", 0}}, timeout_ns, cancel);
}

static uw_status find_worker(const struct uw_fiber_state *fiber, uw_io io, struct uw_fiber_worker **worker) {
    if (!fiber) return UW_WRONG_CONTEXT;
    uw_lock();
    const struct uw_source_state *source = uw_source_find(io.id);
    const struct uw_inbox *inbox = source ? source->job.inbox : NULL;
    uw_unlock();
    for (uint32_t i = 0; inbox && i < uw_fibers.settings.workers; i++)
        if ((*worker = &uw_fibers.workers[i])->job.inbox == inbox) return UW_OK;
    return inbox ? UW_WRONG_CONTEXT : UW_STALE_HANDLE;
}

struct readiness {
    uw_status (*poll)(uw_interest *interest, uw_io io, uw_waker waker);
    uw_io io;
    uw_interest interest;
};

static uw_status poll_readiness(void *state, uw_waker waker) {
    struct readiness *readiness = state;
    return readiness->poll(&readiness->interest, readiness->io, waker);
}

static uw_status await_readiness(struct readiness *readiness, const char *words, uint64_t timeout_ns,
                                 uw_token cancel) {
    struct uw_fiber_state *fiber = uw_fiber_switchable();
    struct uw_fiber_worker *worker;
    struct future future = {poll_readiness, readiness, {words, readiness->io.id}};
    uw_status status = find_worker(fiber, readiness->io, &worker);
    return status ? status : await(fiber, worker, future, timeout_ns, cancel);
}

uw_status uw_fiber_wait_readable(uw_io io, uint64_t timeout_ns, uw_token cancel) {
    return await_readiness(&(struct readiness){.poll = uw_poll_readable, .io = io}, "for input", timeout_ns,
                           cancel);
}

uw_status uw_fiber_wait_writable(uw_io io, uint64_t timeout_ns, uw_token cancel) {
    return await_readiness(&(struct readiness){.poll = uw_poll_writable, .io = io}, "for room to write",
                           timeout_ns, cancel);
}

uw_status uw_fiber_io_remove(uw_io io) {
    struct uw_fiber_state *fiber = uw_fiber_switchable();
    struct uw_fiber_worker *worker;
    uw_status status = find_worker(fiber, io, &worker);
    if (status) return status;
    struct uw_fiber_worker *pin = fiber->pin;
    uw_fiber_move(fiber, worker);
    status = uw_io_remove(io);
    uw_fiber_move(fiber, pin);
    return status;
}
