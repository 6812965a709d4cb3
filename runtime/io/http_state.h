// A server and its connections, for the files that make them up. Both are resources of the runtime's own, so
// the sweep frees those whose fibers an exit has stranded.
#pragma once

#include <unweave/fiber.h>

#include "base/latch.h"
#include "io/http_body.h"
#include "lifecycle/registry.h"

struct uw_http_server {
    struct uw_resource resource;
    uw_http_settings settings;
    uw_listener listener;
    uw_http_handler *handler;
    void *data;
    uw_token stop;
    uw_token stopping; // below `stop`, and also cancelled if the server stops for another reason
    uw_token aborting; // detached, and cancelled when the grace runs out
    // These two tell of those without the lock.
    struct uw_latch *stopping_latch;
    atomic_bool is_aborting;
    atomic_bool has_cut_short; // a request, by aborting
    uw_fiber acceptor;
    _Atomic size_t connection_count;
};

enum {
    UW_HTTP_OUTPUT_SIZE = 4096,
    UW_HTTP_INPUT_SLACK = 1024, // a head that would start later than this is first moved to the front
    UW_HTTP_BODY_ROOM = 1024,   // the least that is left behind a head, for its body to pass through
};

enum uw_http_answer {
    UW_HTTP_UNANSWERED,
    UW_HTTP_BODILESS,
    UW_HTTP_COUNTED, // `owed` bytes are to come
    UW_HTTP_CHUNKED,
    UW_HTTP_UNTIL_CLOSE,
};

// One request and its answer.
struct uw_http_exchange {
    struct uw_http_head head;
    struct uw_http_body body;
    uint64_t body_patience_ns;
    unsigned refusal; // the code that a bad head or body has earned, or 0
    enum uw_http_answer answer;
    uint64_t owed;
    bool closes;
};

// One block, which only its fiber touches:  [ this ][ headers ][ output ][ input ]
//
//   input:   [ earlier requests | this one's head | body, used | unused     | free ]
//                                                 ^ floor      ^ start      ^ end
struct uw_http_connection {
    struct uw_resource resource;
    struct uw_http_server *server;
    uw_tcp tcp;
    uw_status failure; // after which nothing more is sent or received
    uw_http_request request;
    struct uw_http_exchange exchange;
    char *input, *output;
    size_t floor, start, end, input_size;
    size_t gathered; // in `output`
    uint64_t write_patience_ns;
    uw_http_header headers[];
};

static inline struct uw_http_connection *uw_http_connection_of(uw_http_request *request) {
    return UW_CONTAINER(request, struct uw_http_connection, request);
}

static inline bool uw_http_awaits_continue(const struct uw_http_exchange *exchange) {
    return exchange->head.expects_continue && !uw_http_body_has_ended(&exchange->body);
}

static inline bool uw_http_is_stopping(const struct uw_http_server *server) {
    return uw_latch_is_set(server->stopping_latch);
}

static inline bool uw_http_is_aborting(const struct uw_http_server *server) {
    return atomic_load_explicit(&server->is_aborting, memory_order_relaxed);
}

// ---- http_connection.c

// NULL if there is no memory. The second leaves `tcp` open.
struct uw_http_connection *uw_http_connection_new(struct uw_http_server *server, uw_tcp tcp);
void uw_http_connection_free(struct uw_http_connection *connection);

// Serves its requests, until there is nothing left to do but close `tcp`.
void uw_http_converse(struct uw_http_connection *connection);

// ---- http_transfer.c

// Adds to the output, which is sent as it fills. A failure is kept in the connection.
void uw_http_put(struct uw_http_connection *connection, const void *bytes, size_t size);

// Sends all of the output, and returns the connection's failure.
uw_status uw_http_send(struct uw_http_connection *connection);

// Each is uw_tcp_read, but sends the output first, and keeps any failure but a timeout, the end of input or
// the stop. The second waits as long as the body's pace has earned.
uw_status uw_http_receive(struct uw_http_connection *connection, void *buffer, size_t capacity, size_t *size,
                          uint64_t timeout_ns, uw_token cancel);
uw_status uw_http_receive_body(struct uw_http_connection *connection, void *buffer, size_t capacity,
                               size_t *size);

// ---- http_request.c

// Waits for the next head, and begins its exchange. After a failure, that has a refusal if one is due.
uw_status uw_http_await_request(struct uw_http_connection *connection, bool is_first);

// What keeps the handler from reading on, or from beginning an answer.
uw_status uw_http_exchange_failure(const struct uw_http_connection *connection);

// Whether what is known of the rest of the body lets it be skipped; and the skipping, which may yet fail.
bool uw_http_may_drain(const struct uw_http_connection *connection);
bool uw_http_drain(struct uw_http_connection *connection);

// ---- http_response.c

// The server's own answer, after which it closes.
void uw_http_refuse(struct uw_http_connection *connection, unsigned code);

// Once the handler has returned `outcome`. False if the answer had to be broken off.
bool uw_http_end_answer(struct uw_http_connection *connection, uw_status outcome);

// ---- http_reason.c

// Empty for a code that has none.
const char *uw_http_reason(unsigned code);
