// Answers and their framing. A response is checked whole before any of it is put out.
#include <unweave/testing.h>

#include "io/http_state.h"

#define PUT_LITERAL(connection, text) uw_http_put((connection), "" text, sizeof(text) - 1)

static const uw_http_response plain_response;

static unsigned code_of(const uw_http_response *response) {
    return response->code ? response->code : 200;
}

static bool is_all(const char *text, bool (*is_of_kind)(char byte)) {
    return text && !text[uw_http_span(text, is_of_kind)];
}

static bool is_framing(const char *name) {
    return uw_http_is_word(name, "content-length") || uw_http_is_word(name, "transfer-encoding") ||
           uw_http_is_word(name, "connection");
}

static bool is_sound(const uw_http_response *response) {
    unsigned code = code_of(response);
    if (code < 100 || code > 599 || code == 101) return false;
    if (response->reason && !is_all(response->reason, uw_http_is_text)) return false;
    if (response->header_count && !response->headers) return false;
    for (size_t i = 0; i < response->header_count; i++) {
        uw_http_header header = response->headers[i];
        if (!is_all(header.name, uw_http_is_token) || !*header.name || is_framing(header.name)) return false;
        if (!is_all(header.value, uw_http_is_text)) return false;
    }
    return true;
}

static uw_status check(const struct uw_http_connection *connection, const uw_http_response *response) {
    if (!is_sound(response)) return UW_INVALID_ARGUMENT;
    return connection->exchange.answer ? UW_BUSY : uw_http_exchange_failure(connection);
}

// ---- Heads

static void put_text(struct uw_http_connection *connection, const char *text) {
    uw_http_put(connection, text, uw_http_span(text, uw_http_is_text));
}

static void put_number(struct uw_http_connection *connection, uint64_t number, unsigned base) {
    char digits[sizeof "18446744073709551615"], *first = digits + sizeof digits;
    do *--first = "0123456789abcdef"[number % base];
    while (number /= base);
    uw_http_put(connection, first, digits + sizeof digits - first);
}

// All but the end of its last line.
static void put_response(struct uw_http_connection *connection, const uw_http_response *response) {
    PUT_LITERAL(connection, "HTTP/1.1 ");
    put_number(connection, code_of(response), 10);
    PUT_LITERAL(connection, " ");
    put_text(connection, response->reason ? response->reason : uw_http_reason(code_of(response)));
    for (size_t i = 0; i < response->header_count; i++) {
        PUT_LITERAL(connection, "\r\n");
        put_text(connection, response->headers[i].name);
        PUT_LITERAL(connection, ": ");
        put_text(connection, response->headers[i].value);
        // RFC 9110 (section 7.8) wants this beside it, and the handler may not say it.
        if (uw_http_is_word(response->headers[i].name, "upgrade"))
            PUT_LITERAL(connection, "\r\nConnection: upgrade");
    }
}

static enum uw_http_answer put_framing(struct uw_http_connection *connection, unsigned code,
                                       uint64_t length) {
    if (code == 204 || code == 304) return UW_HTTP_BODILESS;
    if (code == 205) {
        PUT_LITERAL(connection, "\r\nContent-Length: 0");
        return UW_HTTP_BODILESS;
    }
    if (length != UW_HTTP_UNKNOWN_LENGTH) {
        PUT_LITERAL(connection, "\r\nContent-Length: ");
        put_number(connection, length, 10);
        return UW_HTTP_COUNTED;
    }
    if (!connection->exchange.head.minor_version) return UW_HTTP_UNTIL_CLOSE;
    PUT_LITERAL(connection, "\r\nTransfer-Encoding: chunked");
    return UW_HTTP_CHUNKED;
}

static void put_head(struct uw_http_connection *connection, const uw_http_response *response,
                     uint64_t length) {
    struct uw_http_exchange *exchange = &connection->exchange;
    put_response(connection, response);
    exchange->answer = put_framing(connection, code_of(response), length);
    if (exchange->head.is_head) exchange->answer = UW_HTTP_BODILESS;
    exchange->owed = length;
    exchange->closes |= response->closes || exchange->answer == UW_HTTP_UNTIL_CLOSE ||
                        uw_http_is_stopping(connection->server);
    if (exchange->closes)
        PUT_LITERAL(connection, "\r\nConnection: close");
    else if (!exchange->head.minor_version)
        PUT_LITERAL(connection, "\r\nConnection: keep-alive");
    PUT_LITERAL(connection, "\r\n\r\n");
}

static uw_status send_interim(struct uw_http_connection *connection, const uw_http_response *response) {
    struct uw_http_head *head = &connection->exchange.head;
    if (!head->minor_version) return UW_OK; // HTTP/1.0 would take it for the answer
    if (response->code == 100) head->expects_continue = false;
    put_response(connection, response);
    PUT_LITERAL(connection, "\r\n\r\n");
    return uw_http_send(connection);
}

// ---- The handler's calls

uw_status uw_http_respond(uw_http_request *request, const uw_http_response *response, const void *body,
                          size_t size) {
    if (!request || (size && !body)) return UW_INVALID_ARGUMENT;
    struct uw_http_connection *connection = uw_http_connection_of(request);
    struct uw_http_exchange *exchange = &connection->exchange;
    if (!response) response = &plain_response;
    uw_status status = check(connection, response);
    if (status) return status;
    if (code_of(response) < 200) return send_interim(connection, response);
    exchange->closes |= !uw_http_may_drain(connection);
    put_head(connection, response, size);
    if (exchange->answer == UW_HTTP_COUNTED) uw_http_put(connection, body, size);
    exchange->owed = 0;
    bool is_followed = connection->start < connection->end && uw_http_body_has_ended(&exchange->body);
    if (!is_followed || exchange->closes) return uw_http_send(connection);
    UW_PROBE("an answer waited for the next");
    return connection->failure;
}

uw_status uw_http_begin(uw_http_request *request, const uw_http_response *response, uint64_t length) {
    if (!response) response = &plain_response;
    if (!request || code_of(response) < 200) return UW_INVALID_ARGUMENT;
    struct uw_http_connection *connection = uw_http_connection_of(request);
    uw_status status = check(connection, response);
    if (status) return status;
    connection->exchange.closes |= uw_http_awaits_continue(&connection->exchange);
    put_head(connection, response, length);
    return uw_http_send(connection);
}

uw_status uw_http_write(uw_http_request *request, const void *bytes, size_t size) {
    if (!request || (size && !bytes)) return UW_INVALID_ARGUMENT;
    struct uw_http_connection *connection = uw_http_connection_of(request);
    struct uw_http_exchange *exchange = &connection->exchange;
    if (!exchange->answer) return UW_INVALID_ARGUMENT;
    if (exchange->answer == UW_HTTP_BODILESS) return UW_CLOSED;
    if (size > exchange->owed) return UW_INVALID_ARGUMENT;
    exchange->owed -= size;
    bool is_chunk = exchange->answer == UW_HTTP_CHUNKED && size; // an empty one would end the body
    if (is_chunk) {
        put_number(connection, size, 16);
        PUT_LITERAL(connection, "\r\n");
    }
    uw_http_put(connection, bytes, size);
    if (is_chunk) PUT_LITERAL(connection, "\r\n");
    return uw_http_send(connection);
}

uw_status uw_http_flush(uw_http_request *request) {
    return request ? uw_http_send(uw_http_connection_of(request)) : UW_INVALID_ARGUMENT;
}

// ---- The server's

void uw_http_refuse(struct uw_http_connection *connection, unsigned code) {
    put_head(connection, &(uw_http_response){.code = code, .closes = true}, 0);
}

bool uw_http_end_answer(struct uw_http_connection *connection, uw_status outcome) {
    const struct uw_http_exchange *exchange = &connection->exchange;
    if (!exchange->answer) uw_http_refuse(connection, exchange->refusal ? exchange->refusal : 500);
    if (exchange->answer == UW_HTTP_BODILESS) return true;
    if (exchange->answer == UW_HTTP_COUNTED) return !exchange->owed;
    if (outcome || exchange->refusal) return false;
    if (exchange->answer == UW_HTTP_CHUNKED) PUT_LITERAL(connection, "0\r\n\r\n");
    return true;
}
