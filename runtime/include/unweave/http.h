// An HTTP/1.1 server. Each connection has a fiber, on which the handler is called for one request after
// another. A request that breaks the rules or a limit gets its 4xx or 5xx from the server, which then closes.
#pragma once

#include <unweave/tcp.h>

// A field of 0 takes its default. A time may be UW_FOREVER.
typedef struct uw_http_settings {
    size_t most_connections;     // 16,384; more wait in the listener's queue
    size_t most_line_bytes;      // 8 KiB in the request line, else 414
    size_t most_head_bytes;      // 16 KiB in that and the headers, else 431; it may be up to 16 MiB
    size_t most_headers;         // 100, else 431; it may be up to 65,536
    uint64_t most_body_bytes;    // 1 MiB, else 413
    uint64_t most_drained_bytes; // 64 KiB of a body that the handler left are skipped, else it closes
    uint64_t idle_timeout_ns;    // 60 s from an answer to the start of the next request
    uint64_t head_timeout_ns;    // 10 s from that start, or from the accept, to the end of the headers
    // The server waits this long in all for a body, or for the peer to take what is written. Each
    // `least_bytes_per_second` that pass give back one second of that.
    uint64_t body_timeout_ns;        // 30 s
    uint64_t write_timeout_ns;       // 30 s
    uint64_t least_bytes_per_second; // 256
    // So much quiet ends the wait for the peer to close, and so does ten times that in all.
    uint64_t linger_ns; // 500 ms
    uint64_t grace_ns;  // 10 s for the requests that a stop finds in flight
} uw_http_settings;

typedef struct uw_http_header {
    const char *name, *value;
} uw_http_header;

// The server's, strings and all. It is good until the handler returns, and only on the handler's fiber.
typedef struct uw_http_request {
    const char *method;
    const char *target;            // the path and query, not decoded; or "*" for OPTIONS
    const char *host;              // from an absolute target, or else from Host; "" if there is neither
    unsigned minor_version;        // 0 or 1
    const uw_http_header *headers; // in order, and without the blanks round their values
    size_t header_count;
    uw_address peer;
    uw_token cancel; // for the handler's own waits: Ctrl-C spares it, and the end of the grace cancels it
} uw_http_request;

// To return UW_OK ends the answer. If none was begun, the peer gets 500. One that is short of its length, or
// whose handler fails before it is whole, is broken off by a close.
typedef uw_status uw_http_handler(uw_http_request *request, void *data);

// Serves until `stop` is cancelled. It then accepts no more, closes idle connections, lets requests in flight
// finish within the grace, and returns once every handler has returned and every connection is closed. The
// listener stays the caller's. `settings` is copied, and may be NULL. Any fiber or thread.
//
//   UW_OK                 it was stopped, and every request finished
//   UW_TIMED_OUT          it was stopped, and the grace ran out on some
//   UW_STALE_HANDLE       the listener or the token is gone, which stops it in the same way
//   UW_INVALID_ARGUMENT   `handler` is NULL, or a setting is out of range
//
// It can also fail to start as uw_fiber_spawn does, and stops if an accept fails. Once it has started, it
// waits out a lack of memory, fibers or descriptors.
uw_status uw_http_serve(uw_listener listener, uw_http_handler *handler, void *data,
                        const uw_http_settings *settings, uw_token stop);

// The value of the first header of that name, in any case, or NULL.
const char *uw_http_find_header(const uw_http_request *request, const char *name);

// The calls below give UW_INVALID_ARGUMENT for a NULL that is needed, and then do nothing. They can fail as
// those of tcp.h do: UW_TIMED_OUT is for a peer that is too slow, and UW_CANCELLED for the end of the grace.
// Such a failure lasts, so the handler may as well return it.

// Waits for at least one byte of the body, and stores how many it read, or 0. UW_CLOSED at its end. The first
// call sends `100 Continue` if the peer expects that and no answer has been begun.
//
// UW_PROTOCOL_ERROR if the body is malformed or cut short, and UW_FULL if it is too large. After those or
// UW_TIMED_OUT the server answers, with 400, 413 or 408, unless the handler has begun to.
uw_status uw_http_read(uw_http_request *request, void *buffer, size_t capacity, size_t *size);

// Zeroed, or NULL, it is `200 OK`. The server adds Content-Length, Transfer-Encoding and Connection.
typedef struct uw_http_response {
    unsigned code;
    const char *reason; // NULL for the usual one
    const uw_http_header *headers;
    size_t header_count;
    bool closes; // the connection, after this answer
} uw_http_response;

// Answers whole. The body is left out for HEAD, 1xx, 204, 205 and 304. A 1xx is sent ahead of the answer,
// which is then still to be given. Nothing is sent after:
//
//   UW_INVALID_ARGUMENT   the code is 101 or outside 100 to 599; a name is not a token, or is one that the
//                         server adds; or a value or the reason has a control character other than a tab
//   UW_BUSY               an answer has been begun already
uw_status uw_http_respond(uw_http_request *request, const uw_http_response *response, const void *body,
                          size_t size);

// The same, but not for a 1xx, with a body of `length` bytes to follow in pieces. If that is unknown they are
// chunked, or for HTTP/1.0 ended by a close.
#define UW_HTTP_UNKNOWN_LENGTH UINT64_MAX
uw_status uw_http_begin(uw_http_request *request, const uw_http_response *response, uint64_t length);

// Sends a piece at once. UW_CLOSED if the body is being left out, so the handler can spare itself the rest.
// UW_INVALID_ARGUMENT before uw_http_begin, or for more than is left of the length.
uw_status uw_http_write(uw_http_request *request, const void *bytes, size_t size);

// Whole answers to pipelined requests are gathered into one write. A handler that is about to take long can
// send those to earlier requests with this.
uw_status uw_http_flush(uw_http_request *request);
