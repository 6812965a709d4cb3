// Futures that wait on the loop's wheel. An interest's subject is its deadline.
#include "base/deadline.h"
#include "loop/interest.h"

static void expire(struct uw_timer *timer) {
    uw_interest_fire(UW_CONTAINER(timer, struct uw_interest_state, timer), UW_OK);
}

// A deadline that moved at every poll would never fire, if each waited for the next turn.
static uw_status arm(struct uw_interest_state *interest, const void *has_moved) {
    if (*(const bool *)has_moved && uw_deadline_has_passed(interest->subject)) return UW_OK;
    interest->timer = (struct uw_timer){.expire = expire};
    if (interest->subject != UW_FOREVER)
        uw_wheel_arm(&uw_interest_loop(interest)->wheel, &interest->timer, interest->subject);
    return UW_PENDING;
}

static void disarm(struct uw_interest_state *interest) {
    uw_loop_disarm(uw_interest_loop(interest), &interest->timer);
}

// NULL unless it is a sleep that has begun.
static const struct uw_interest_state *sleep_of(uw_interest *interest) {
    return interest && uw_interest_state(interest)->withdraw == disarm ? uw_interest_state(interest) : NULL;
}

uw_status uw_poll_sleep_until(uw_interest *interest, uint64_t deadline_ns, uw_waker waker) {
    const struct uw_interest_state *sleep = sleep_of(interest);
    bool has_moved = sleep && sleep->subject != deadline_ns;
    return uw_interest_poll(interest, deadline_ns, waker, arm, &has_moved, disarm);
}

uw_status uw_poll_sleep(uw_interest *interest, uint64_t duration_ns, uw_waker waker) {
    const struct uw_interest_state *sleep = sleep_of(interest);
    return uw_poll_sleep_until(interest, sleep ? sleep->subject : uw_deadline_after(duration_ns), waker);
}

uw_status uw_poll_timeout(uw_interest *interest, uint64_t timeout_ns, uw_status inner, uw_waker waker) {
    if (inner != UW_PENDING) {
        uw_interest_cancel(interest);
        return inner;
    }
    uw_status status = uw_poll_sleep(interest, timeout_ns, waker);
    return status == UW_OK ? UW_TIMED_OUT : status;
}
