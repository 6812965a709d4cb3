// A connection's reads and writes. Each is first tried with a timeout of 0 and no token, so the clock and the
// lock are needed only when the peer keeps it waiting.
#include "base/deadline.h"
#include "io/http_state.h"

static uw_status check(struct uw_http_connection *connection) {
    if (!connection->failure && uw_http_is_aborting(connection->server)) connection->failure = UW_CANCELLED;
    return connection->failure;
}

// Patience is how much longer the peer may keep us waiting. Bytes earn it back, up to `most_ns`.
static void earn(uint64_t *patience_ns, uint64_t most_ns, size_t size, const uw_http_settings *settings) {
    if (*patience_ns == most_ns) return;
    uint64_t earned_ns =
        size > UW_FOREVER / UW_SECOND ? UW_FOREVER : size * UW_SECOND / settings->least_bytes_per_second;
    *patience_ns = uw_time_earlier(uw_time_add(*patience_ns, earned_ns), most_ns);
}

// TLS can count every byte as written and still time out, so this goes on until a write succeeds.
static void send_bytes(struct uw_http_connection *connection, const char *bytes, size_t size) {
    const struct uw_http_server *server = connection->server;
    uint64_t *patience_ns = &connection->write_patience_ns;
    uint64_t timeout_ns = 0;
    for (uw_status status = size ? UW_TIMED_OUT : UW_OK; status && !check(connection);
         timeout_ns = *patience_ns) {
        size_t written;
        uint64_t deadline_ns = uw_deadline_after(timeout_ns);
        status = uw_tcp_write(connection->tcp, bytes, size, &written, timeout_ns,
                              timeout_ns ? server->aborting : uw_token_never());
        if (timeout_ns) *patience_ns = uw_time_left(deadline_ns);
        earn(patience_ns, server->settings.write_timeout_ns, written, &server->settings);
        bytes += written;
        size -= written;
        if (status != UW_TIMED_OUT || !*patience_ns) connection->failure = status;
    }
}

uw_status uw_http_send(struct uw_http_connection *connection) {
    send_bytes(connection, connection->output, connection->gathered);
    connection->gathered = 0;
    return check(connection);
}

void uw_http_put(struct uw_http_connection *connection, const void *bytes, size_t size) {
    size_t room = UW_HTTP_OUTPUT_SIZE - connection->gathered, part = size < room ? size : room;
    if (part) __builtin_memcpy(connection->output + connection->gathered, bytes, part);
    connection->gathered += part;
    if (part == size) return;
    uw_http_send(connection);
    const char *rest = (const char *)bytes + part;
    if (size - part < UW_HTTP_OUTPUT_SIZE)
        __builtin_memcpy(connection->output, rest, connection->gathered = size - part);
    else
        send_bytes(connection, rest, size - part);
}

uw_status uw_http_receive(struct uw_http_connection *connection, void *buffer, size_t capacity, size_t *size,
                          uint64_t timeout_ns, uw_token cancel) {
    *size = 0;
    if (uw_http_send(connection)) return connection->failure;
    uw_status status = uw_tcp_read(connection->tcp, buffer, capacity, size, timeout_ns, cancel);
    bool is_stop = status == UW_CANCELLED && cancel.id == connection->server->stopping.id;
    if (status != UW_TIMED_OUT && status != UW_CLOSED && !is_stop) connection->failure = status;
    return status;
}

uw_status uw_http_receive_body(struct uw_http_connection *connection, void *buffer, size_t capacity,
                               size_t *size) {
    const struct uw_http_server *server = connection->server;
    uint64_t *patience_ns = &connection->exchange.body_patience_ns;
    uw_status status = uw_http_receive(connection, buffer, capacity, size, 0, uw_token_never());
    if (status == UW_TIMED_OUT) {
        uint64_t deadline_ns = uw_deadline_after(*patience_ns);
        status = uw_http_receive(connection, buffer, capacity, size, *patience_ns, server->aborting);
        *patience_ns = uw_time_left(deadline_ns);
    }
    earn(patience_ns, server->settings.body_timeout_ns, *size, &server->settings);
    return status;
}
