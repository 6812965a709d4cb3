// Feeds the parsers from the connection.
#include <unweave/testing.h>

#include "base/deadline.h"
#include "io/http_state.h"
#include "io/layer.h"

// A wait that watches a token takes the lock, so a busy connection sees a stop only after this long.
#define UNWATCHED_NS (100 * UW_MILLISECOND)

enum { EMPTY_LINE_SIZE = 2 }; // some clients send one after a body

// ---- The head

static uw_status fill(struct uw_http_connection *connection, uint64_t timeout_ns, uw_token cancel) {
    size_t size;
    uw_status status = uw_http_receive(connection, connection->input + connection->end,
                                       connection->input_size - connection->end, &size, timeout_ns, cancel);
    connection->end += size;
    return status;
}

// A stop ends this wait, but a request that has arrived by then is in flight.
static uw_status fill_while_idle(struct uw_http_connection *connection, uint64_t timeout_ns) {
    uint64_t unwatched_ns = uw_time_earlier(timeout_ns, UNWATCHED_NS);
    uw_status status = fill(connection, unwatched_ns, uw_token_never());
    if (status != UW_TIMED_OUT) return status;
    status = fill(connection, timeout_ns == UW_FOREVER ? UW_FOREVER : timeout_ns - unwatched_ns,
                  connection->server->stopping);
    if (status != UW_CANCELLED) return status;
    return fill(connection, 0, uw_token_never()) ? UW_CANCELLED : UW_OK;
}

static uw_status receive_head(struct uw_http_connection *connection, bool is_first) {
    const uw_http_settings *settings = &connection->server->settings;
    struct uw_http_exchange *exchange = &connection->exchange;
    for (uint64_t deadline_ns = 0;;) {
        size_t size = connection->end - connection->start;
        unsigned verdict =
            uw_http_parse_head(&exchange->head, settings, connection->input + connection->start, size);
        if (verdict == UW_HTTP_DONE && exchange->head.is_for_https && !uw_tcp_has_layer(connection->tcp))
            verdict = 421;
        if (verdict != UW_HTTP_MORE) {
            exchange->refusal = verdict;
            return verdict ? UW_PROTOCOL_ERROR : UW_OK;
        }
        // The time that earlier answers take to go is not this request's.
        if (uw_http_send(connection)) return connection->failure;
        bool has_begun = uw_http_head_has_begun(&exchange->head);
        uint64_t timeout_ns = settings->idle_timeout_ns;
        if (is_first || has_begun || size > EMPTY_LINE_SIZE) {
            timeout_ns = deadline_ns ? uw_time_left(deadline_ns) : settings->head_timeout_ns;
            if (!deadline_ns) deadline_ns = uw_deadline_after(timeout_ns);
        }
        uw_status status = has_begun ? fill(connection, timeout_ns, connection->server->aborting)
                                     : fill_while_idle(connection, timeout_ns);
        if (status && has_begun) exchange->refusal = status == UW_TIMED_OUT ? 408 : 400;
        if (status) return status;
    }
}

uw_status uw_http_await_request(struct uw_http_connection *connection, bool is_first) {
    const struct uw_http_server *server = connection->server;
    struct uw_http_exchange *exchange = &connection->exchange;
    const struct uw_http_head *head = &exchange->head;
    size_t unused = connection->end - connection->start;
    if (!unused || connection->start > UW_HTTP_INPUT_SLACK) {
        if (unused) {
            UW_PROBE("pipelined input was moved to the front");
            __builtin_memmove(connection->input, connection->input + connection->start, unused);
        }
        connection->start = 0;
        connection->end = unused;
    }
    *exchange = (struct uw_http_exchange){.head.headers = connection->headers,
                                          .body_patience_ns = server->settings.body_timeout_ns};
    uw_status status = receive_head(connection, is_first);
    if (status) return status;
    connection->floor = connection->start += head->size;
    uw_http_body_begin(&exchange->body, head, &server->settings);
    exchange->closes = !head->keeps_alive;
    connection->request = (uw_http_request){.method = head->method,
                                            .target = head->target,
                                            .host = head->host,
                                            .minor_version = head->minor_version,
                                            .headers = head->headers,
                                            .header_count = head->header_count,
                                            .peer = connection->request.peer,
                                            .cancel = server->aborting};
    return UW_OK;
}

const char *uw_http_find_header(const uw_http_request *request, const char *name) {
    for (size_t i = 0; request && name && i < request->header_count; i++)
        if (uw_http_is_word(request->headers[i].name, name)) return request->headers[i].value;
    return NULL;
}

// ---- The body

uw_status uw_http_exchange_failure(const struct uw_http_connection *connection) {
    unsigned refusal = connection->exchange.refusal;
    if (connection->failure || !refusal) return connection->failure;
    return refusal == 408 ? UW_TIMED_OUT : refusal == 400 ? UW_PROTOCOL_ERROR : UW_FULL;
}

static size_t receive_more(struct uw_http_connection *connection, char *buffer, size_t capacity) {
    size_t size;
    uw_status status = uw_http_receive_body(connection, buffer, capacity, &size);
    if (status) connection->exchange.refusal = status == UW_TIMED_OUT ? 408 : 400;
    return size;
}

// As uw_http_read, but with no `buffer` it skips.
static uw_status take(struct uw_http_connection *connection, char *buffer, size_t capacity, size_t *size) {
    struct uw_http_body *body = &connection->exchange.body;
    for (*size = 0; !*size && !uw_http_exchange_failure(connection);) {
        size_t used;
        unsigned verdict = uw_http_parse_body(body, connection->input + connection->start,
                                              connection->end - connection->start, &used);
        connection->start += used;
        if (verdict == UW_HTTP_DONE) return UW_CLOSED;
        size_t wanted = body->ahead < capacity ? body->ahead : capacity;
        size_t unused = connection->end - connection->start;
        if (verdict != UW_HTTP_MORE) {
            connection->exchange.refusal = verdict;
        } else if (unused) {
            *size = wanted < unused ? wanted : unused;
            if (buffer) __builtin_memcpy(buffer, connection->input + connection->start, *size);
            connection->start += *size;
        } else if (buffer && wanted >= UW_HTTP_OUTPUT_SIZE) {
            UW_PROBE("a body went straight to the handler's buffer");
            *size = receive_more(connection, buffer, wanted);
        } else {
            size_t floor = connection->start = connection->floor;
            connection->end =
                floor + receive_more(connection, connection->input + floor, connection->input_size - floor);
        }
    }
    uw_http_body_advance(body, *size);
    return uw_http_exchange_failure(connection);
}

uw_status uw_http_read(uw_http_request *request, void *buffer, size_t capacity, size_t *size) {
    if (size) *size = 0;
    if (!request || !buffer || !capacity || !size) return UW_INVALID_ARGUMENT;
    struct uw_http_connection *connection = uw_http_connection_of(request);
    if (uw_http_awaits_continue(&connection->exchange) && !connection->exchange.answer)
        uw_http_respond(request, &(uw_http_response){.code = 100}, NULL, 0);
    return take(connection, buffer, capacity, size);
}

// A peer that was never told to continue may send its body or not, so what comes next cannot be known.
bool uw_http_may_drain(const struct uw_http_connection *connection) {
    const struct uw_http_exchange *exchange = &connection->exchange;
    return !uw_http_awaits_continue(exchange) &&
           exchange->body.ahead <= connection->server->settings.most_drained_bytes;
}

bool uw_http_drain(struct uw_http_connection *connection) {
    if (!uw_http_may_drain(connection)) return false;
    uint64_t left = connection->server->settings.most_drained_bytes;
    for (size_t size;; left -= size) {
        uw_status status = take(connection, NULL, SIZE_MAX, &size);
        if (status || size > left) return status == UW_CLOSED;
    }
}
