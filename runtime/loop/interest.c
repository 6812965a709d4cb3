#include "loop/interest.h"

#include "base/services.h"

// An interest that fires on another thread is withdrawn under the lock before its result is acted on, and
// that orders the two.
static uw_status result_of(struct uw_interest_state *interest) {
    return (uw_status)atomic_load_explicit(&interest->result, memory_order_relaxed);
}

static void release_waker(struct uw_interest_state *interest) {
    if (interest->waker.id != interest->owner->wakeable.handle) uw_waker_drop(&interest->waker);
    interest->owner = NULL;
}

static void unregister(struct uw_interest_state *interest) {
    if (!interest->owner) return;
    interest->withdraw(interest);
    uw_list_remove(&interest->owner->interests, &interest->link);
    release_waker(interest);
}

static uw_status conclude(struct uw_interest_state *interest, uw_status result) {
    unregister(interest);
    interest->withdraw = NULL;
    return result;
}

void uw_interest_cancel(uw_interest *interest) {
    if (interest) conclude(uw_interest_state(interest), UW_CANCELLED);
}

void uw_interest_withdraw_all(struct uw_pollee *owner) {
    while (owner->interests.first)
        unregister(UW_CONTAINER(owner->interests.first, struct uw_interest_state, link));
}

void uw_interest_fire(struct uw_interest_state *interest, uw_status result) {
    if (result_of(interest) != UW_PENDING) return;
    atomic_store_explicit(&interest->result, result, memory_order_relaxed);
    uw_waker_wake(interest->waker);
}

// NULL if the interest may not be polled here.
static struct uw_pollee *find_owner(const struct uw_interest_state *interest) {
    const struct uw_thread *self = uw_require_no_notify("polls a future");
    const struct uw_loop_state *loop = self ? self->loop : NULL;
    struct uw_pollee *owner = loop ? loop->polled : NULL;
    return owner && interest->owner && uw_interest_loop(interest) != loop ? NULL : owner;
}

uw_status uw_interest_check(uw_interest *interest, uw_waker waker) {
    if (!interest) return UW_INVALID_ARGUMENT;
    return !find_owner(uw_interest_state(interest)) ? UW_WRONG_CONTEXT
           : uw_wakeable_of(waker)                  ? UW_OK
                                                    : UW_STALE_HANDLE;
}

uw_status uw_interest_poll(uw_interest *given, uint64_t subject, uw_waker waker,
                           uw_status (*enrol)(struct uw_interest_state *interest, const void *argument),
                           const void *argument, uw_withdrawal *withdraw) {
    if (!given) return UW_INVALID_ARGUMENT;
    struct uw_interest_state *interest = uw_interest_state(given);
    struct uw_pollee *owner = find_owner(interest);
    if (!owner) return UW_WRONG_CONTEXT;
    bool is_same_wait = interest->withdraw == withdraw && interest->subject == subject;
    if (is_same_wait && interest->owner == owner && interest->waker.id == waker.id &&
        result_of(interest) == UW_PENDING)
        return UW_PENDING;
    unregister(interest); // first, so that it cannot fire between the look and the change of waker
    if (is_same_wait && result_of(interest) != UW_PENDING) return conclude(interest, result_of(interest));
    interest->waker = waker.id == owner->wakeable.handle ? waker : uw_waker_clone(waker);
    if (!interest->waker.id) return conclude(interest, UW_STALE_HANDLE);
    interest->owner = owner;
    interest->withdraw = withdraw;
    interest->subject = subject;
    atomic_store_explicit(&interest->result, UW_PENDING, memory_order_relaxed);
    uw_status status = enrol(interest, argument);
    if (status == UW_PENDING) {
        uw_list_append(&owner->interests, &interest->link);
        return UW_PENDING;
    }
    release_waker(interest);
    return conclude(interest, status);
}
