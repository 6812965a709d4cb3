// A connection lends the firmware only its own two buffers, each with one token. Input is asked for again
// once all of it has been read, and output is taken again once all of it has gone, which is the
// back-pressure.
#include <unweave/clock.h>

#include "platform/uefi/input_queue.h"
#include "platform/uefi/network.h"

enum { OUTPUT_SIZE = 16 * 1024 };

// While its receive window is shut, EDK II discards the peer's acknowledgements, so unread input would stop a
// write for good. A write that is held up therefore has the window nudged open by a little over a segment.
// The peer may just not be reading, so each pause is a fraction of the whole wait, and the nudges grow few.
enum { NUDGE_SIZE = 2048, PAUSES_IN_A_WAIT = 16 };
#define LEAST_PAUSE_NS (5 * UW_MILLISECOND)

#define DHCP_NS (30 * UW_SECOND)

// TCP4 has no half-close: after its Close, any byte from the peer resets the connection. So the FIN is held
// back until the peer has sent its own, or has been silent for this long: longer if it has yet to send a
// byte.
#define SILENCE_NS UW_SECOND
#define FIRST_SILENCE_NS (5 * UW_SECOND)

// How long a closed connection has to deliver what was sent, and at exit to hear the peer's FIN as well.
#define LINGER_NS (60 * UW_SECOND)
#define LINGER_AT_EXIT_NS (5 * UW_SECOND)
#define FAREWELL_AT_EXIT_NS (500 * UW_MILLISECOND)

enum stage { ROUTING, CONNECTING, OPEN, HALF_CLOSED, FIN_SENT };

struct connection {
    struct uw_socket socket;
    struct uw_uefi_child child;
    enum stage stage;
    uw_status failure;
    bool has_input_begun, has_input_ended;
    bool was_queue_full;            // at the last send. No token will tell when it has room.
    uint64_t active_ns;             // when it was made, or half-closed, or bytes last moved
    uint64_t transmit_ns, nudge_ns; // when the token was lent, and when the next nudge is due
    struct uw_uefi_token control, receive, transmit;
    EFI_TCP4_RECEIVE_DATA received;
    EFI_TCP4_TRANSMIT_DATA transmitted;
    struct uw_uefi_input input;
    uint8_t output[OUTPUT_SIZE];
};

static void fail(struct connection *connection, uw_status status) {
    if (connection->failure == UW_OK) connection->failure = status;
    uw_uefi_raise_edges(&connection->socket.edges, UW_EDGE_READABLE | UW_EDGE_WRITABLE | UW_EDGE_HANG_UP);
}

static void note_activity(struct connection *connection, unsigned edges) {
    connection->active_ns = uw_platform_now_ns();
    uw_uefi_raise_edges(&connection->socket.edges, edges);
}

// Finds the card with the best route. UW_PENDING if there is none, but DHCP may yet bring one.
static uw_status choose_card(const uw_address *peer, EFI_SERVICE_BINDING **binding) {
    uw_status status = UW_UNREACHABLE;
    int longest = -1;
    for (size_t i = 0; i < uw_uefi_card_count(); i++) {
        struct uw_uefi_card card = uw_uefi_describe_card(i, peer);
        uint32_t number = uw_uefi_ipv4_number(peer->bytes);
        // Both mean this machine, to which nothing loops back.
        if (!number || number == uw_uefi_ipv4_number(card.address.bytes)) return UW_UNSUPPORTED;
        if (card.awaits_address) status = UW_PENDING;
        if (card.route_length <= longest) continue;
        longest = card.route_length;
        *binding = card.binding;
    }
    return longest < 0 ? status : UW_OK;
}

static void route(struct connection *connection) {
    struct uw_socket *socket = &connection->socket;
    struct uw_uefi_child *child = &connection->child;
    EFI_SERVICE_BINDING *binding = NULL;
    uw_status status = choose_card(&socket->peer, &binding);
    if (status == UW_OK) status = uw_uefi_create_child(binding, child);
    if (status == UW_OK) status = uw_uefi_configure_child(child, 0, &socket->peer);
    if (status == UW_OK) {
        uw_uefi_child_addresses(child, &socket->local, &socket->peer);
        connection->stage = CONNECTING;
        uw_uefi_lend_token(&connection->control,
                           child->tcp->Connect(child->tcp, &connection->control.connect));
        return;
    }
    uw_uefi_destroy_child(child);
    if (status != UW_PENDING)
        fail(connection, status);
    else if (uw_platform_now_ns() - connection->active_ns > DHCP_NS)
        fail(connection, UW_UNREACHABLE);
}

static void finish_connecting(struct connection *connection) {
    uw_status status = uw_uefi_take_token(&connection->control);
    if (status == UW_OK) {
        connection->stage = OPEN;
        note_activity(connection, UW_EDGE_WRITABLE);
    } else if (status != UW_PENDING) {
        fail(connection, status == UW_RESET ? UW_REFUSED : status);
    }
}

static bool has_input(const struct connection *connection) {
    return uw_uefi_has_input(&connection->input);
}

static bool take_nudge(struct connection *connection) {
    if (!connection->transmit.is_lent) return false;
    uint64_t now_ns = uw_platform_now_ns();
    if (now_ns < connection->nudge_ns) return false;
    connection->nudge_ns = now_ns + LEAST_PAUSE_NS + (now_ns - connection->transmit_ns) / PAUSES_IN_A_WAIT;
    return true;
}

static void ask_for_input(struct connection *connection) {
    UINT32 size = !has_input(connection) ? UW_UEFI_USUAL_INPUT : take_nudge(connection) ? NUDGE_SIZE : 0;
    void *room = size ? uw_uefi_input_room(&connection->input, size) : NULL;
    if (!room) return;
    struct uw_uefi_token *token = &connection->receive;
    connection->received =
        (EFI_TCP4_RECEIVE_DATA){.DataLength = size, .FragmentCount = 1, .FragmentTable = {{size, room}}};
    token->transfer.Packet.RxData = &connection->received;
    uw_uefi_lend_token(token, connection->child.tcp->Receive(connection->child.tcp, &token->transfer));
}

static void advance_input(struct connection *connection) {
    if (!connection->receive.is_lent && !connection->has_input_ended) ask_for_input(connection);
    uw_status status = uw_uefi_take_token(&connection->receive);
    if (status == UW_OK) {
        connection->has_input_begun = true;
        connection->input.end += connection->received.DataLength;
        note_activity(connection, UW_EDGE_READABLE);
    } else if (status == UW_CLOSED) {
        connection->has_input_ended = true;
        note_activity(connection, UW_EDGE_READABLE | UW_EDGE_HANG_UP);
    } else if (status != UW_PENDING) {
        fail(connection, status);
    }
}

static void advance_output(struct connection *connection) {
    if (connection->was_queue_full) uw_uefi_raise_edges(&connection->socket.edges, UW_EDGE_WRITABLE);
    connection->was_queue_full = false;
    uw_status status = uw_uefi_take_token(&connection->transmit);
    if (status == UW_OK)
        note_activity(connection, UW_EDGE_WRITABLE);
    else if (status != UW_PENDING)
        fail(connection, status == UW_CLOSED ? UW_RESET : status);
}

// Close also resets if the firmware holds input, and it holds none only while we are waiting for some.
static bool is_fin_due(const struct connection *connection) {
    if (connection->stage == FIN_SENT || connection->transmit.is_lent || has_input(connection)) return false;
    if (connection->socket.is_closed) return true;
    uint64_t silence_ns = connection->has_input_begun ? SILENCE_NS : FIRST_SILENCE_NS;
    return connection->stage == HALF_CLOSED &&
           (connection->has_input_ended || uw_platform_now_ns() - connection->active_ns >= silence_ns);
}

static void advance_open(struct connection *connection) {
    advance_output(connection);
    advance_input(connection);
    if (connection->failure != UW_OK || !is_fin_due(connection)) return;
    connection->stage = FIN_SENT;
    connection->control.close.AbortOnClose = FALSE;
    EFI_TCP4 *tcp = connection->child.tcp;
    uw_uefi_lend_token(&connection->control, tcp->Close(tcp, &connection->control.close));
}

// For one that is closed. A token completes when its bytes are sent, so only the state tells that they came.
static bool is_over(const struct connection *connection) {
    if (connection->stage < OPEN || connection->failure != UW_OK || has_input(connection)) return true;
    EFI_TCP4_CONNECTION_STATE state = uw_uefi_child_state(&connection->child);
    if (state == Tcp4StateClosed || state == Tcp4StateTimeWait) return true;
    uint64_t at_exit_ns = state == Tcp4StateFinWait2 ? FAREWELL_AT_EXIT_NS : LINGER_AT_EXIT_NS;
    return uw_platform_now_ns() - connection->socket.closed_ns >=
           (uw_uefi_is_leaving_network ? at_exit_ns : LINGER_NS);
}

static void release(struct connection *connection) {
    uw_uefi_abort_child(&connection->child);
    uw_uefi_close_token(&connection->control);
    uw_uefi_close_token(&connection->receive);
    uw_uefi_close_token(&connection->transmit);
    uw_uefi_clear_input(&connection->input);
}

static bool advance(struct uw_socket *socket) {
    struct connection *connection = (struct connection *)socket;
    if (connection->failure == UW_OK && connection->stage == ROUTING && !socket->is_closed) route(connection);
    if (connection->failure == UW_OK && connection->stage == CONNECTING) finish_connecting(connection);
    if (connection->failure == UW_OK && connection->stage >= OPEN) advance_open(connection);
    if (!socket->is_closed || !is_over(connection)) return false;
    release(connection);
    return true;
}

static struct connection *make_connection(void) {
    struct connection *connection = uw_platform_allocate(sizeof *connection);
    if (!connection) return NULL;
    __builtin_memset(connection, 0, offsetof(struct connection, input.usual));
    connection->socket.advance = advance;
    connection->active_ns = uw_platform_now_ns();
    if (uw_uefi_open_token(&connection->control) && uw_uefi_open_token(&connection->receive) &&
        uw_uefi_open_token(&connection->transmit))
        return connection;
    release(connection);
    uw_platform_free(connection);
    return NULL;
}

uw_status uw_uefi_adopt_connection(struct uw_uefi_child child, struct uw_socket **socket) {
    struct connection *connection = make_connection();
    if (!connection) return UW_NO_MEMORY;
    connection->child = child;
    connection->stage = OPEN;
    *socket = &connection->socket;
    uw_uefi_child_addresses(&child, &(*socket)->local, &(*socket)->peer);
    uw_uefi_add_socket(*socket);
    return UW_OK;
}

uw_status uw_platform_connect(const uw_address *address, struct uw_socket **socket) {
    uw_status status = uw_uefi_join_network(address);
    if (status != UW_OK) return status;
    struct connection *connection = make_connection();
    if (!connection) return UW_NO_MEMORY;
    connection->socket.peer = *address;
    *socket = &connection->socket;
    uw_uefi_add_socket(*socket);
    return UW_OK;
}

uw_status uw_platform_finish_connect(struct uw_socket *socket) {
    struct connection *connection = (struct connection *)socket;
    advance(socket);
    if (connection->stage >= OPEN) return UW_OK;
    return connection->failure == UW_OK ? UW_PENDING : connection->failure;
}

uw_status uw_platform_receive(struct uw_socket *socket, void *buffer, size_t capacity, size_t *size) {
    struct connection *connection = (struct connection *)socket;
    advance(socket);
    if (!has_input(connection)) {
        if (connection->has_input_ended) return UW_CLOSED;
        return connection->failure == UW_OK ? UW_PENDING : connection->failure;
    }
    *size = uw_uefi_take_input(&connection->input, buffer, capacity);
    advance(socket);
    return UW_OK;
}

uw_status uw_platform_send(struct uw_socket *socket, const void *bytes, size_t size, size_t *sent) {
    struct connection *connection = (struct connection *)socket;
    struct uw_uefi_token *token = &connection->transmit;
    advance(socket);
    if (connection->failure != UW_OK) return connection->failure;
    if (token->is_lent) return UW_PENDING;
    UINT32 length = size < OUTPUT_SIZE ? (UINT32)size : OUTPUT_SIZE;
    __builtin_memcpy(connection->output, bytes, length);
    connection->transmitted = (EFI_TCP4_TRANSMIT_DATA){.Push = TRUE,
                                                       .DataLength = length,
                                                       .FragmentCount = 1,
                                                       .FragmentTable = {{length, connection->output}}};
    connection->transmit_ns = uw_platform_now_ns();
    connection->nudge_ns = connection->transmit_ns + LEAST_PAUSE_NS;
    token->transfer.Packet.TxData = &connection->transmitted;
    uw_uefi_lend_token(token, connection->child.tcp->Transmit(connection->child.tcp, &token->transfer));
    connection->was_queue_full = !token->is_lent;
    if (connection->was_queue_full) return UW_PENDING;
    advance_output(connection);
    if (connection->failure == UW_OK) *sent = length;
    return connection->failure;
}

uw_status uw_platform_half_close(struct uw_socket *socket) {
    struct connection *connection = (struct connection *)socket;
    if (connection->stage == OPEN) {
        connection->stage = HALF_CLOSED;
        connection->active_ns = uw_platform_now_ns();
    }
    advance(socket);
    return connection->failure;
}
