// One call on a socket, from its start to its result. This is all of TCP's logic; a face only chooses how to
// wait.
#pragma once

#include <unweave/poll.h>
#include <unweave/tcp.h>

#define UW_RETRY_NS (10 * UW_MILLISECOND) // for a wait that no edge will end, since something has run out

enum uw_action { UW_ACCEPT, UW_CONNECT, UW_ESTABLISH, UW_READ, UW_WRITE, UW_HALF_CLOSE };

// What a pending request waits for.
enum uw_obstacle {
    UW_NO_OBSTACLE,
    UW_NO_EDGE,     // see `edge`
    UW_NO_LOOKOUT,  // its next step makes one, on the loop that is being turned then
    UW_NO_SUPPLIES, // descriptors or memory
    UW_OTHERS_TURN,
};

struct uw_request {
    enum uw_action action;
    enum uw_obstacle obstacle;
    uint64_t socket; // a connect starts with 0
    union {
        void *buffer;
        const void *bytes;
        uw_address address;
    };
    size_t size, done;
    uint64_t made;         // by an accept or a connect
    struct uw_latch *edge; // a lookout's, and so good until this loop's next turn
};

// UW_INVALID_ARGUMENT if it can never be served.
static inline uw_status uw_request_check(const struct uw_request *request) {
    if (request->action == UW_READ) return request->buffer && request->size ? UW_OK : UW_INVALID_ARGUMENT;
    bool is_sound =
        request->action != UW_WRITE || ((request->bytes || !request->size) && request->done <= request->size);
    return is_sound ? UW_OK : UW_INVALID_ARGUMENT;
}

enum uw_haste {
    UW_WILL_WAIT,
    UW_ONLY_LOOKS, // so it asks the platform whatever the loop has heard, and makes no lookout
    UW_LOOKS_LAST, // the same, and it does not give way to others
};

// Takes it as far as it can go.
uw_status uw_request_advance(struct uw_request *request, enum uw_haste haste);

// A future of poll.h.
uw_status uw_request_poll(struct uw_request *request, uw_interest *interest, uw_waker waker);

// What a wait does before it gives up.
static inline uw_status uw_request_try_now(struct uw_request *request) {
    uw_status status = uw_request_advance(request, UW_LOOKS_LAST);
    return status == UW_PENDING ? UW_TIMED_OUT : status;
}

// However it has ended: the connection that it made is handed over after UW_OK, and else closed and zeroed.
uw_tcp uw_request_conclude(struct uw_request *request, uw_status status, uw_origin origin);

// A request with a timeout, for a task to poll. It can be polled again after a result.
struct uw_timed_request {
    struct uw_request request;
    uint64_t timeout_ns;
    uw_interest socket, limit;
};

uw_status uw_timed_request_poll(struct uw_timed_request *timed, uw_waker waker);
