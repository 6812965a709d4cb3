// An endpoint is where a server receives. It holds a fixed number of messages, and a queue of the
// continuations whose Send is waiting for it. It is ready while it has room and that queue is empty.
#pragma once

#include <unweave/capability.h>
#include <unweave/loop.h>
#include <unweave/poll.h>

typedef struct uw_endpoint {
    uint64_t id;
} uw_endpoint;

// With a `capacity` of 0 it is never ready, and each Send waits until it is received. Zeroed if there is no
// memory. Any thread.
#define uw_endpoint_new(capacity) uw_endpoint_new_at((capacity), UW_HERE)
uw_endpoint uw_endpoint_new_at(size_t capacity, uw_origin origin);

// One that is always ready for cleanups. A Finally or an Except that is aimed at it takes its room as it is
// programmed, and a program that would need more than there is gets UW_FULL. It has to be aimed by then: a
// target that a reply supplies later reserves nothing.
#define uw_endpoint_new_for_cleanups(capacity) uw_endpoint_new_for_cleanups_at((capacity), UW_HERE)
uw_endpoint uw_endpoint_new_for_cleanups_at(size_t capacity, uw_origin origin);

// The right to send to it. Null if the handle is stale. Safe anywhere.
uw_capability uw_endpoint_capability(uw_endpoint endpoint);

// Takes the oldest message, waiting for one as the waits of wait.h do. Like them it turns no loop, so on
// the thread of a continuation's loop use a source instead. UW_INVALID_ARGUMENT for NULL.
uw_status uw_endpoint_receive(uw_endpoint endpoint, uw_message *message, uint64_t timeout_ns,
                              uw_token cancel);

// The same with no wait, no token and no yield: UW_NOT_FOUND if there is no message. Safe anywhere.
uw_status uw_endpoint_try_receive(uw_endpoint endpoint, uw_message *message);

// The same as a future of poll.h, by which a task awaits a continuation's reply.
uw_status uw_poll_endpoint(uw_interest *interest, uw_endpoint endpoint, uw_message *message, uw_waker waker);

// A source, as those of loop.h, that receives one message a turn. `*message` lasts as long as the call. It
// removes itself when the endpoint is freed.
uw_status uw_loop_add_endpoint(uw_loop loop, uw_endpoint endpoint,
                               bool (*callback)(const uw_message *message, void *data), void *data,
                               uw_source *source);

// Its messages are dropped, and the Sends that wait for it are skipped. Any thread.
uw_status uw_endpoint_free(uw_endpoint endpoint);

static inline void uw_endpoint_leave_scope_(const uw_endpoint *endpoint) {
    uw_endpoint_free(*endpoint);
}
