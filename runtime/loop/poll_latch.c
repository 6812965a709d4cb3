// Futures that wait for a latch.
#include "base/lock.h"
#include "loop/interest.h"

static void tell(struct uw_watcher *watcher) {
    uw_interest_fire(UW_CONTAINER(watcher, struct uw_interest_state, watcher),
                     watcher->latch ? UW_OK : UW_STALE_HANDLE);
}

static uw_status watch(struct uw_interest_state *interest, const void *argument) {
    const struct uw_awaited *awaited = argument;
    uw_lock();
    struct uw_latch *latch = awaited->find(awaited->handle);
    uw_status status = !latch ? UW_STALE_HANDLE : uw_latch_is_set(latch) ? UW_OK : UW_PENDING;
    if (status == UW_PENDING) uw_latch_watch(latch, &interest->watcher, tell);
    uw_unlock();
    return status;
}

static void unwatch(struct uw_interest_state *interest) {
    uw_lock();
    uw_latch_unwatch(&interest->watcher);
    uw_unlock();
}

uw_status uw_poll_latch(uw_interest *interest, struct uw_awaited awaited, uw_waker waker) {
    return uw_interest_poll(interest, awaited.handle, waker, watch, &awaited, unwatch);
}

uw_status uw_poll_event(uw_interest *interest, uw_event event, uw_waker waker) {
    return uw_poll_latch(interest, (struct uw_awaited){uw_event_latch, event.id}, waker);
}

static struct uw_latch *token_latch(uint64_t handle) {
    return uw_token_latch((uw_token){handle});
}

uw_status uw_poll_token(uw_interest *interest, uw_token token, uw_waker waker) {
    uw_status status = uw_poll_latch(interest, (struct uw_awaited){token_latch, token.id}, waker);
    return status == UW_OK ? UW_CANCELLED : status;
}
