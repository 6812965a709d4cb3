// Futures that wait on the loop's wheel. An interest's subject is its deadline.
#include "base/deadline.h"
#include "loop/interest.h"

static void expire(struct uw_timer *timer) {
    uw_interest_fire(UW_CONTAINER(timer, struct uw_interest_state, timer), UW_OK);
}

static uw_status arm(struct uw_interest_state *interest, const void *unused) {
    (void)unused;
    interest->timer = (struct uw_timer){.expire = expire};
    if (interest->subject != UW_FOREVER)
        uw_wheel_arm(&uw_interest_loop(interest)->wheel, &interest->timer, interest->subject);
    return UW_PENDING;
}

static void disarm(struct uw_interest_state *interest) {
    uw_loop_disarm(uw_interest_loop(interest), &interest->timer);
}

uw_status uw_poll_sleep_until(uw_interest *interest, uint64_t deadline_ns, uw_waker waker) {
    return uw_interest_poll(interest, deadline_ns, waker, arm, NULL, disarm);
}

uw_status uw_poll_sleep(uw_interest *interest, uint64_t duration_ns, uw_waker waker) {
    const struct uw_interest_state *state = interest ? uw_interest_state(interest) : NULL;
    bool has_begun = state && state->withdraw == disarm;
    return uw_poll_sleep_until(interest, has_begun ? state->subject : uw_deadline_after(duration_ns), waker);
}

uw_status uw_poll_timeout(uw_interest *interest, uint64_t timeout_ns, uw_status inner, uw_waker waker) {
    if (inner != UW_PENDING) {
        uw_interest_cancel(interest);
        return inner;
    }
    uw_status status = uw_poll_sleep(interest, timeout_ns, waker);
    return status == UW_OK ? UW_TIMED_OUT : status;
}
