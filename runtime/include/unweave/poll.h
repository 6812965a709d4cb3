// What a task (task.h) can wait for. A future is a poll function and its state: it returns UW_PENDING, having
// seen to it that `waker` fires when it can get further, or else its result. It may be polled at any time,
// and only the waker of its last poll counts.
//
// The calls below are futures whose state is a uw_interest. Each is for the inside of a task's poll, and
// gives UW_WRONG_CONTEXT elsewhere, UW_STALE_HANDLE if the waker or the thing is gone, and
// UW_INVALID_ARGUMENT for NULL. None allocates.
#pragma once

#include <unweave/clock.h>
#include <unweave/event.h>
#include <unweave/token.h>
#include <unweave/waker.h>

// `waker` is borrowed for the call: clone it to keep it.
typedef uw_status uw_poll(void *state, uw_waker waker);

// Zeroed, it is idle, and so it is again after any result. A poll for something else takes the place of the
// wait that it has. While it waits it may not be moved, freed or zeroed; but the end of the task that last
// polled it stops the wait, so one in that task's own state needs no care. One that lies elsewhere then keeps
// its deadline for the next poll, unless it is cancelled.
typedef struct uw_interest {
    _Alignas(8) unsigned char private_[96];
} uw_interest;

// Makes it idle. For the thread of the task that last polled it. NULL is ignored.
void uw_interest_cancel(uw_interest *interest);

// UW_OK once `duration_ns` has passed since the first poll, whose duration is the one that counts. Even 0
// waits for the next turn.
uw_status uw_poll_sleep(uw_interest *interest, uint64_t duration_ns, uw_waker waker);

// UW_OK once uw_now_ns has reached the deadline, which may differ from poll to poll.
uw_status uw_poll_sleep_until(uw_interest *interest, uint64_t deadline_ns, uw_waker waker);

// Returns `inner`, the status of another future's poll, unless that is still UW_PENDING when `timeout_ns` has
// passed since the first poll: then UW_TIMED_OUT. The other future is left for the caller to cancel.
//
//   status = uw_poll_timeout(&state->limit, UW_SECOND, uw_task_join(state->child, NULL, waker), waker);
uw_status uw_poll_timeout(uw_interest *interest, uint64_t timeout_ns, uw_status inner, uw_waker waker);

// UW_CANCELLED once the token is. UW_NO_TOKEN waits for shutdown, as any number of tasks may.
uw_status uw_poll_token(uw_interest *interest, uw_token token, uw_waker waker);

// UW_OK if the event is set, or has been signalled since the first poll.
uw_status uw_poll_event(uw_interest *interest, uw_event event, uw_waker waker);
