#include "fiber/waiter.h"

#include <unweave/testing.h>

#include "base/deadline.h"
#include "base/lock.h"
#include "lifecycle/sweep.h"

// It writes the word even when it fails, so that either it sees the arming or the arming sees the caller.
static unsigned try_claim(_Atomic unsigned *word, unsigned claimant) {
    unsigned seen = atomic_load_explicit(word, memory_order_relaxed), claim;
    // Pairs with the exchange in uw_waiter_arm, and with the worker's setting of UW_SAVED.
    do claim = seen & claimant && !(seen & UW_CLAIMED) ? UW_CLAIMED : 0;
    while (!atomic_compare_exchange_strong_explicit(word, &seen, seen | claim, memory_order_acq_rel,
                                                    memory_order_relaxed));
    return claim | (seen & UW_SAVED);
}

static bool claim(struct uw_waiter *waiter) {
    unsigned outcome = try_claim(waiter->word, UW_BY_ANY);
    if (outcome & UW_CLAIMED) waiter->was_saved = outcome & UW_SAVED;
    return outcome & UW_CLAIMED;
}

static void release(struct uw_waiter *waiter, uw_status status, enum uw_urgency urgency) {
    struct uw_fiber_state *fiber = waiter->fiber;
    waiter->status = status;
    if (!fiber) {
        uw_lock();
        uw_latch_set(&waiter->released);
        uw_unlock();
        return;
    }
    uw_trace(UW_TRACE_WAKE, uw_fiber_id(fiber), 0, NULL);
    // Pairs with the worker's setting of UW_SAVED: whoever queues the fiber has seen all that the other did.
    if (waiter->was_saved ||
        atomic_fetch_or_explicit(&fiber->wait, UW_RELEASED, memory_order_acq_rel) & UW_SAVED)
        uw_fiber_schedule(fiber, urgency);
}

bool uw_fiber_interrupt(struct uw_fiber_state *fiber, unsigned claimant, uw_status status,
                        enum uw_urgency urgency) {
    unsigned outcome = uw_sweep_is_closing ? 0 : try_claim(&fiber->wait, claimant);
    if (!(outcome & UW_CLAIMED)) return false;
    fiber->waiter->was_saved = outcome & UW_SAVED;
    release(fiber->waiter, status, urgency);
    return true;
}

struct uw_place *uw_waiter_claim_first(struct uw_list *queue) {
    for (struct uw_link *link = queue->first; link; link = link->next) {
        struct uw_place *place = UW_CONTAINER(link, struct uw_place, link);
        if (claim(place->waiter)) {
            uw_list_remove(queue, link);
            return place->waiter->chosen = place;
        }
        UW_PROBE("a partner came too late");
    }
    return NULL;
}

void uw_waiter_release(struct uw_place *place, uw_status status) {
    if (place) release(place->waiter, status, UW_IN_TURN);
}

void uw_waiter_release_all(struct uw_spinlock *lock, struct uw_list *queue, struct uw_list *other,
                           uw_status status, enum uw_urgency urgency) {
    struct uw_list claimed = {0};
    for (struct uw_place *place; (place = uw_waiter_claim_first(queue));)
        uw_list_append(&claimed, &place->link);
    for (struct uw_place *place; other && (place = uw_waiter_claim_first(other));)
        uw_list_append(&claimed, &place->link);
    uw_platform_spin_unlock(lock);
    for (struct uw_link *link = claimed.first, *next; link; link = next) {
        next = link->next;
        release(UW_CONTAINER(link, struct uw_place, link)->waiter, status, urgency);
    }
}

// ---- The causes that any wait can have

static void cancel_wait(struct uw_fiber_state *fiber) {
    if (uw_fiber_interrupt(fiber, UW_BY_SHUTDOWN, UW_CANCELLED, UW_FROM_AFAR))
        UW_PROBE("a shutdown ended a wait");
}

// This spares each wait the lock that watching the root token would take.
void uw_fibers_cancel_waits(void) {
    // Pairs with the acquire in uw_fibers_are_cancelling: a fiber that is cancelled sees what came before.
    if (!atomic_exchange_explicit(&uw_fibers.is_cancelling, true, memory_order_release))
        uw_supplies_visit(cancel_wait);
}

uw_status uw_waiter_check(struct uw_waiter *waiter, struct uw_thread *self) {
    uw_status status = waiter->is_cancellable && uw_is_shut_down(self) ? UW_CANCELLED : UW_OK;
    if (uw_is_own_token(waiter->cancel)) {
        uw_lock();
        struct uw_latch *latch = uw_token_latch(waiter->cancel);
        status = !latch ? UW_STALE_HANDLE : uw_latch_is_set(latch) ? UW_CANCELLED : UW_OK;
        waiter->is_cancellable = uw_token_is_under_root(waiter->cancel);
        uw_unlock();
    }
    if (waiter->is_cancellable && uw_fiber_running(self) && uw_fibers_are_cancelling()) status = UW_CANCELLED;
    uw_heed(self); // last, since an exit is wanted before it cancels anything
    return status;
}

static inline void leave_queues(struct uw_waiter *waiter) {
    for (size_t i = 0; i < waiter->place_count; i++) {
        struct uw_place *place = &waiter->places[i];
        if (place == waiter->chosen || !place->queue) continue;
        uw_platform_spin_lock(place->lock);
        uw_list_remove(place->queue, &place->link);
        uw_platform_spin_unlock(place->lock);
    }
}

// ---- A thread's wait

static void settle(struct uw_waiter *waiter, uw_status status) {
    if (status && claim(waiter)) {
        waiter->status = status;
    } else if (status) {
        UW_PROBE("a thread's wait ended as it was claimed");
        while (!uw_latch_is_set(&waiter->released)) uw_platform_relax();
        uw_lock(); // its claimant is done with the latch
        uw_unlock();
    }
    leave_queues(waiter);
}

static void settle_at_exit(struct uw_unwinder *unwinder) {
    settle(UW_CONTAINER(unwinder, struct uw_waiter, unwinder), UW_CANCELLED);
}

__attribute__((noinline)) static uw_status block_thread(struct uw_waiter *waiter, uint64_t deadline_ns) {
    uw_unwinder_push(&waiter->unwinder, settle_at_exit);
    uw_status status = uw_block_until(deadline_ns, uw_awaited_latch(&waiter->released), waiter->cancel);
    uw_unwinder_pop(&waiter->unwinder);
    settle(waiter, status);
    return waiter->status;
}

// ---- A fiber's

static void tell(struct uw_watcher *watcher) {
    struct uw_cause *cause = UW_CONTAINER(watcher, struct uw_cause, watcher);
    uw_status status = !watcher->latch                  ? UW_STALE_HANDLE
                       : cause == &cause->waiter->token ? UW_CANCELLED
                                                        : UW_OK;
    uw_fiber_interrupt(cause->waiter->fiber, UW_BY_ANY, status,
                       uw_platform_context() == UW_CONTEXT_NOTIFY ? UW_FROM_AFAR : UW_NEXT);
}

static void watch(struct uw_waiter *waiter, struct uw_cause *cause, struct uw_latch *latch) {
    cause->waiter = waiter;
    if (latch)
        uw_latch_watch(latch, &cause->watcher, tell);
    else
        tell(&cause->watcher);
}

void uw_waiter_abandon(struct uw_waiter *waiter) {
    uw_lock();
    uw_latch_unwatch(&waiter->token.watcher);
    uw_latch_unwatch(&waiter->done.watcher);
    uw_unlock();
}

static void expire(struct uw_timer *timer) {
    struct uw_fiber_state *fiber = UW_CONTAINER(timer, struct uw_waiter, timer)->fiber;
    if (!uw_fiber_interrupt(fiber, UW_BY_ANY, UW_TIMED_OUT, UW_IN_TURN)) UW_PROBE("a timer came too late");
}

// Only its worker may touch the wheel, so a fiber with a timer comes back by way of that.
static void park(struct uw_waiter *waiter, uint64_t deadline_ns, struct uw_purpose purpose) {
    struct uw_fiber_state *fiber = waiter->fiber;
    fiber->home = fiber->pin;
    if (deadline_ns != UW_FOREVER) {
        fiber->home = fiber->worker;
        waiter->timer.expire = expire;
        uw_wheel_arm(&fiber->worker->loop->wheel, &waiter->timer, deadline_ns);
    }
    uw_trace(UW_TRACE_FIBER_WAIT, uw_fiber_id(fiber), purpose.object, purpose.words);
    uw_fiber_depart(fiber, UW_PARKS);
}

uw_status uw_waiter_block(struct uw_waiter *waiter, uint64_t deadline_ns, struct uw_awaited done,
                          struct uw_purpose purpose) {
    struct uw_fiber_state *fiber = waiter->fiber;
    if (!fiber) return block_thread(waiter, deadline_ns);
    bool watches = done.find || uw_is_own_token(waiter->cancel);
    if (waiter->is_cancellable && uw_fibers_are_cancelling()) {
        UW_PROBE("a shutdown came as a wait began");
        cancel_wait(fiber);
    }
    if (watches) {
        uw_lock();
        if (uw_is_own_token(waiter->cancel)) watch(waiter, &waiter->token, uw_token_latch(waiter->cancel));
        if (done.find) watch(waiter, &waiter->done, done.find(done.handle));
        uw_unlock();
    }
    if (waiter->armed_for & UW_BY_WAKER &&
        atomic_load_explicit(&fiber->permits, memory_order_relaxed) & waiter->armed_for)
        uw_fiber_interrupt(fiber, UW_BY_ANY, UW_OK, UW_NEXT);
    // Pairs with the setting of that bit in `release`.
    if (atomic_load_explicit(&fiber->wait, memory_order_acquire) & UW_RELEASED)
        UW_PROBE("a wait ended before it could park");
    else
        park(waiter, deadline_ns, purpose);
    if (watches || waiter->done.watcher.latch) uw_waiter_abandon(waiter);
    fiber->waiter = NULL;
    leave_queues(waiter);
    if (waiter->status == UW_CANCELLED) uw_heed_exit(uw_platform_thread());
    return waiter->status;
}

// Firmware has no thread to spare for the boot core's worker, so main serves that as it waits.
static bool serve_as_main(const struct uw_thread *self, uint64_t deadline_ns, const struct uw_awaited *done,
                          uw_token cancel, uw_status *status) {
    const struct uw_fiber_worker *worker = uw_worker_of(self);
    if (!self->is_main || self->is_spared || worker->batch) return false;
    *status = uw_loop_turn_until((uw_loop){worker->loop->resource.handle}, *done, uw_time_left(deadline_ns),
                                 cancel);
    return true;
}

bool uw_fiber_block(uint64_t deadline_ns, const struct uw_awaited *done, uw_token cancel, uw_status *status) {
    struct uw_thread *self = uw_platform_thread();
    if (!uw_fiber_switchable_on(self)) return serve_as_main(self, deadline_ns, done, cancel, status);
    struct uw_waiter waiter;
    if ((*status = uw_waiter_begin_on(self, &waiter, cancel))) return true;
    const char *words = done->find == uw_event_latch ? "for an event"
                        : done->find                 ? "for a message"
                        : deadline_ns == UW_FOREVER  ? "for its token"
                                                     : "in a sleep";
    uw_waiter_arm(&waiter, 0, NULL, 0);
    *status = uw_waiter_block(&waiter, deadline_ns, *done, (struct uw_purpose){words, done->handle});
    return true;
}
