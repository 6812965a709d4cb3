#include "io/request.h"

#include <unweave/testing.h>

#include "base/console.h"
#include "base/services.h"
#include "io/lookout.h"

enum { ATTEMPTS_PER_TURN = 64 }; // so that a socket which is always ready cannot keep its loop to itself

// One go at a request, during a use of its socket.
struct attempt {
    struct uw_request *request;
    struct uw_socket_state *socket;
    struct uw_layer *layer;
    struct uw_lookout *lookout; // NULL if this loop has none
    enum uw_haste haste;
    bool owes_turn;
    struct uw_progress progress;
    bool is_short_of_supplies; // so if it is pending, no edge need come
};

static uw_status failure_of(const struct attempt *attempt) {
    return (uw_status)atomic_load_explicit(&attempt->socket->failure, memory_order_relaxed);
}

// Another call may have found the socket quiet because this one took the news.
static uw_status remember(struct attempt *attempt, uw_status status) {
    bool is_final =
        status == UW_REFUSED || status == UW_UNREACHABLE || status == UW_RESET || status == UW_IO_ERROR;
    int first = UW_OK;
    if (!is_final) return status;
    attempt->progress.has_unblocked_others |= atomic_compare_exchange_strong_explicit(
        &attempt->socket->failure, &first, status, memory_order_relaxed, memory_order_relaxed);
    return first ? (uw_status)first : status;
}

static uw_status adopt(const struct attempt *attempt, struct uw_socket *accepted) {
    struct uw_layer *layer = attempt->layer ? attempt->layer->kind->accept(attempt->layer, accepted) : NULL;
    if (layer || !attempt->layer)
        return uw_socket_adopt(&uw_connection_kind, accepted, layer, false, &attempt->request->made);
    uw_platform_close_socket(accepted);
    return UW_NO_MEMORY;
}

static uw_status accept_one(struct attempt *attempt) {
    struct uw_socket *accepted;
    uw_status status = uw_platform_accept(attempt->socket->socket, &accepted);
    if (!status) status = adopt(attempt, accepted);
    if (status != UW_NO_MEMORY) return status;
    UW_PROBE("an accept ran out of supplies");
    if (!atomic_exchange_explicit(&attempt->socket->has_warned, true, memory_order_relaxed))
        uw_warn("a listener has run out of descriptors or memory, and accepts again when there are some");
    attempt->is_short_of_supplies = true;
    return UW_PENDING;
}

static uw_status finish_connect(struct attempt *attempt) {
    struct uw_socket_state *socket = attempt->socket;
    if (!atomic_load_explicit(&socket->is_connecting, memory_order_relaxed)) return UW_OK;
    uw_status status = failure_of(attempt);
    if (!status) status = remember(attempt, uw_platform_finish_connect(socket->socket));
    if (!status) atomic_store_explicit(&socket->is_connecting, false, memory_order_relaxed);
    if (status) attempt->progress.awaited = UW_OUTPUT;
    return status;
}

static uw_status confirm_end(struct uw_socket_state *socket) {
    // Pairs with the release in leave_senders: the failure of a send that has ended is seen.
    uint32_t output = atomic_fetch_or_explicit(&socket->output, UW_END_IN_DOUBT, memory_order_acquire);
    if (output < UW_SENDER || output & UW_END_IS_SURE) return UW_CLOSED;
    UW_PROBE("an end of input waited for a send");
    return UW_PENDING;
}

static uw_status receive_bare(struct attempt *attempt) {
    const struct uw_request *request = attempt->request;
    attempt->progress.awaited = UW_INPUT;
    if (attempt->progress.is_drained) return UW_PENDING;
    size_t size = 0;
    uw_status status = uw_platform_receive(attempt->socket->socket, request->buffer, request->size, &size);
    attempt->progress.is_drained = status == UW_PENDING || (!status && size < request->size);
    if (!status) attempt->progress.size = size;
    return status == UW_CLOSED ? confirm_end(attempt->socket) : status;
}

// What came before a failure can still be read.
static uw_status read_some(struct attempt *attempt) {
    const struct uw_request *request = attempt->request;
    struct uw_layer *layer = attempt->layer;
    struct uw_lookout *lookout = attempt->lookout;
    attempt->progress.is_drained =
        lookout && attempt->haste == UW_WILL_WAIT && uw_lookout_is_drained(lookout);
    uw_status status = layer ? layer->kind->receive(layer, request->buffer, request->size, &attempt->progress)
                             : receive_bare(attempt);
    if (lookout && attempt->progress.is_drained) lookout->is_drained = true;
    return (status == UW_CLOSED || status == UW_PENDING) && failure_of(attempt) ? failure_of(attempt)
                                                                                : remember(attempt, status);
}

static uw_status send_some(struct attempt *attempt) {
    const struct uw_request *request = attempt->request;
    struct uw_layer *layer = attempt->layer;
    uw_status status = failure_of(attempt);
    if (status) return status;
    const char *rest = request->size ? (const char *)request->bytes + request->done : NULL;
    size_t left = request->size - request->done, sent = 0;
    if (layer) return remember(attempt, layer->kind->send(layer, rest, left, &attempt->progress));
    attempt->progress.awaited = UW_OUTPUT;
    if (left && !(status = uw_platform_send(attempt->socket->socket, rest, left, &sent)))
        attempt->progress.size = sent;
    return remember(attempt, status);
}

// A send that a half-close overtook would look like a reset, so the last sender carries that out in its
// place.
static void leave_senders(struct attempt *attempt) {
    struct uw_socket_state *socket = attempt->socket;
    // Pairs with itself, and with the acquires in half_close and confirm_end: those come after every send.
    uint32_t output = atomic_fetch_sub_explicit(&socket->output, UW_SENDER, memory_order_acq_rel) - UW_SENDER;
    if (!output || output >= UW_SENDER) return;
    if (output & UW_HALF_CLOSED) uw_platform_half_close(socket->socket);
    if (!(output & UW_END_IN_DOUBT) || output & UW_END_IS_SURE) return;
    atomic_fetch_or_explicit(&socket->output, UW_END_IS_SURE, memory_order_relaxed);
    attempt->progress.has_unblocked_others = true;
}

static uw_status write_some(struct attempt *attempt) {
    uint32_t output = atomic_fetch_add_explicit(&attempt->socket->output, UW_SENDER, memory_order_relaxed);
    uw_status status = output & UW_HALF_CLOSED ? UW_CLOSED : send_some(attempt);
    leave_senders(attempt);
    return status;
}

static uw_status half_close(struct attempt *attempt) {
    struct uw_socket_state *socket = attempt->socket;
    if (atomic_load_explicit(&socket->output, memory_order_relaxed) & UW_HALF_CLOSED) return UW_OK;
    uw_status status = failure_of(attempt);
    if (!status && attempt->layer && !atomic_load_explicit(&socket->is_broken_off, memory_order_relaxed))
        status = attempt->layer->kind->half_close(attempt->layer, &attempt->progress);
    if (status) return remember(attempt, status);
    // Pairs with the release in leave_senders.
    uint32_t output = atomic_fetch_or_explicit(&socket->output, UW_HALF_CLOSED, memory_order_acquire);
    attempt->progress.has_unblocked_others = true; // a write that waits for room
    bool is_left_to_others = output >= UW_SENDER || output & UW_HALF_CLOSED;
    return is_left_to_others ? UW_OK : remember(attempt, uw_platform_half_close(socket->socket));
}

static uw_status act(struct attempt *attempt) {
    enum uw_action action = attempt->request->action;
    if (action == UW_ACCEPT) return accept_one(attempt);
    uw_status status = finish_connect(attempt);
    if (!status && attempt->layer)
        status = remember(attempt, attempt->layer->kind->establish(attempt->layer, &attempt->progress));
    if (status) return status;
    return action == UW_READ         ? read_some(attempt)
           : action == UW_WRITE      ? write_some(attempt)
           : action == UW_HALF_CLOSE ? half_close(attempt)
                                     : UW_OK;
}

static void rouse_others(const struct attempt *attempt) {
    const struct uw_resource *resource = &attempt->socket->resource;
    if (!uw_socket_lock(resource->kind, resource->handle)) return;
    uw_lookouts_rouse(attempt->socket);
    uw_socket_unlock(resource->handle);
}

static bool begin_attempt(struct attempt *attempt, const struct uw_thread *self) {
    struct uw_request *request = attempt->request;
    struct uw_socket_state *socket = attempt->socket = uw_socket_lock(
        request->action == UW_ACCEPT ? &uw_listener_kind : &uw_connection_kind, request->socket);
    if (!socket) return false;
    uw_socket_begin_use(socket);
    attempt->layer = socket->layer;
    struct uw_lookout *lookout = attempt->lookout = uw_lookout_find(socket, self);
    if (lookout && !lookout->was_used) socket->attempts = 0;
    if (lookout) lookout->was_used = true;
    attempt->owes_turn = attempt->haste != UW_LOOKS_LAST && ++socket->attempts % ATTEMPTS_PER_TURN == 0;
    uw_socket_unlock(request->socket);
    return true;
}

// A lookout is made before the attempt, as it hears of nothing that was done to the socket until then.
static uw_status step(struct attempt *attempt) {
    struct uw_request *request = attempt->request;
    bool makes_lookout =
        request->obstacle == UW_NO_LOOKOUT && !attempt->lookout && attempt->haste == UW_WILL_WAIT;
    if (makes_lookout && !(attempt->lookout = uw_lookout_new(attempt->socket))) {
        UW_PROBE("a socket could not be watched");
        attempt->is_short_of_supplies = true;
    }
    uw_status status = attempt->owes_turn ? UW_PENDING : act(attempt);
    request->done += attempt->progress.size;
    if (attempt->progress.has_unblocked_others) rouse_others(attempt);
    request->obstacle = status != UW_PENDING            ? UW_NO_OBSTACLE
                        : attempt->owes_turn            ? UW_OTHERS_TURN
                        : attempt->is_short_of_supplies ? UW_NO_SUPPLIES
                        : attempt->lookout              ? UW_NO_EDGE
                                                        : UW_NO_LOOKOUT;
    if (request->obstacle == UW_NO_EDGE) request->edge = &attempt->lookout->edges[attempt->progress.awaited];
    if (attempt->owes_turn) UW_PROBE("a busy socket gave way");
    return status;
}

uw_status uw_request_advance(struct uw_request *request, enum uw_haste haste) {
    if (!uw_require_services("uses a socket")) return UW_WRONG_CONTEXT;
    uw_status status = UW_OK;
    if (request->action == UW_CONNECT && !request->socket) {
        if ((status = uw_socket_begin_connect(&request->address, &request->made))) return status;
        request->socket = request->made;
    }
    do {
        struct attempt attempt = {.request = request, .haste = haste};
        if (!begin_attempt(&attempt, uw_platform_thread())) return UW_STALE_HANDLE;
        status = step(&attempt);
        uw_socket_end_use(attempt.socket);
    } while (!status && request->action == UW_WRITE && request->done < request->size);
    return status;
}

uw_status uw_request_poll(struct uw_request *request, uw_interest *interest, uw_waker waker) {
    uw_status status;
    do status = uw_request_advance(request, UW_WILL_WAIT);
    while (status == UW_PENDING && request->obstacle == UW_NO_LOOKOUT);
    if (status != UW_PENDING) {
        uw_interest_cancel(interest);
    } else if (request->obstacle == UW_NO_EDGE) {
        status = uw_poll_edge(interest, request->edge, waker);
    } else if (request->obstacle == UW_NO_SUPPLIES) {
        while (!(status = uw_poll_sleep(interest, UW_RETRY_NS, waker))) continue;
    } else {
        uw_waker_wake(waker);
    }
    return status;
}

uw_tcp uw_request_conclude(struct uw_request *request, uw_status status, uw_origin origin) {
    uw_tcp made = {request->made};
    request->made = 0;
    if (made.id && !status) uw_socket_hand_over(made.id, origin);
    if (made.id && status) uw_tcp_close(made);
    return status ? (uw_tcp){0} : made;
}

uw_status uw_timed_request_poll(struct uw_timed_request *timed, uw_waker waker) {
    uw_status status = uw_request_poll(&timed->request, &timed->socket, waker);
    if (timed->timeout_ns != UW_FOREVER)
        status = uw_poll_timeout(&timed->limit, timed->timeout_ns, status, waker);
    return status == UW_TIMED_OUT ? uw_request_try_now(&timed->request) : status;
}
