// The ways of waiting for an endpoint: on a thread, in a task, and on a loop.
#include <unweave/endpoint.h>

#include "base/deadline.h"
#include "continuation/mailbox.h"
#include "loop/interest.h"
#include "loop/source_latch.h"

// Another receiver may get there first.
uw_status uw_endpoint_receive(uw_endpoint endpoint, uw_message *message, uint64_t timeout_ns,
                              uw_token cancel) {
    uint64_t deadline_ns = uw_deadline_after(timeout_ns);
    uw_status status = message ? UW_NOT_FOUND : UW_INVALID_ARGUMENT;
    while (status == UW_NOT_FOUND) {
        status = uw_block_until(deadline_ns, (struct uw_awaited){uw_mailbox_latch, endpoint.id}, cancel);
        if (!status) status = uw_endpoint_try_receive(endpoint, message);
    }
    return status;
}

uw_status uw_poll_endpoint(uw_interest *interest, uw_endpoint endpoint, uw_message *message, uw_waker waker) {
    uw_status status = message ? UW_NOT_FOUND : UW_INVALID_ARGUMENT;
    while (status == UW_NOT_FOUND) {
        status = uw_poll_latch(interest, (struct uw_awaited){uw_mailbox_latch, endpoint.id}, waker);
        if (!status) status = uw_endpoint_try_receive(endpoint, message);
    }
    return status;
}

static bool deliver(struct uw_source_state *source, uint64_t handle, bool *has_more) {
    uw_message message;
    *has_more = !uw_endpoint_try_receive((uw_endpoint){handle}, &message);
    return !*has_more ||
           ((bool (*)(const uw_message *, void *))uw_source_callback(source))(&message, source->data);
}

static bool fire(struct uw_source_state *source) {
    return uw_latch_source_fire(source, deliver);
}

uw_status uw_loop_add_endpoint(uw_loop loop, uw_endpoint endpoint,
                               bool (*callback)(const uw_message *message, void *data), void *data,
                               uw_source *handle) {
    static const struct uw_source_kind source_kind = {
        .name = "endpoint", .fire = fire, .detach = uw_latch_source_detach};
    return uw_latch_source_add((struct uw_source_request){loop, (uw_any_callback)callback, data, handle},
                               &source_kind, (struct uw_awaited){uw_mailbox_latch, endpoint.id});
}
