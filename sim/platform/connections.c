#include "platform/connections.h"

#include <string.h>

#include "core/arena.h"
#include "core/clock.h"
#include "platform/alarms.h"
#include "platform/network_notes.h"
#include "platform/seam.h"

enum { FIRST_LISTENING_PORT = 32768, FIRST_CLIENT_PORT = 49152, CLIENT_PORTS = 16384 };
enum { EVERY_EDGE = UW_EDGE_READABLE | UW_EDGE_WRITABLE | UW_EDGE_HANG_UP };
#define GIVE_UP_NS (120 * SECOND)

enum packet_kind { PACKET_CONNECT, PACKET_ACCEPT, PACKET_BYTES, PACKET_END, PACKET_RESET };

struct packet {
    struct uw_link link; // among those that a partition holds, or the unused
    struct end *to;
    enum packet_kind kind;
    size_t size;
    uint64_t held_since_ns;
};

static struct {
    struct uw_list listeners, held, unused_packets;
    struct connection *unused;
    uint32_t connection_count, picked_port_count;
    bool is_partitioned;
} state;

static void transmit(struct end *from, enum packet_kind kind, size_t size, uint64_t delay_ns);

void connections_reset(void) {
    memset(&state, 0, sizeof state);
    byte_queues_reset();
}

static void *take_first(struct uw_list *list, size_t link_offset) {
    struct uw_link *link = list->first;
    if (link) uw_list_remove(list, link);
    return link ? (char *)link - link_offset : NULL;
}

static struct end *take_end(struct uw_list *list) {
    return take_first(list, offsetof(struct end, in_listener));
}

static struct packet *take_packet(struct uw_list *list) {
    return take_first(list, offsetof(struct packet, link));
}

static void release(struct connection *connection) {
    if (--connection->references) return;
    connection->next_unused = state.unused;
    state.unused = connection;
}

static void tell(const struct end *end, unsigned edges) {
    sim.changes++;
    if (end->owner) end->owner->tell(end->owner, edges);
}

static void fail_end(struct end *end, uw_status failure) {
    if (end->failure) return;
    end->failure = failure;
    tell(end, EVERY_EDGE);
}

// ---- Listeners

static uw_address loopback(bool is_ipv6, uint16_t port) {
    return is_ipv6 ? (uw_address){.bytes[15] = 1, .port = port, .is_ipv6 = true} : uw_address_loopback(port);
}

bool address_is_same_host(const uw_address *one, const uw_address *other) {
    return one->is_ipv6 == other->is_ipv6 && !memcmp(one->bytes, other->bytes, one->is_ipv6 ? 16 : 4);
}

static bool is_wildcard(const uw_address *address) {
    return address_is_same_host(address, &(uw_address){.is_ipv6 = address->is_ipv6});
}

bool address_is_local(const uw_address *address) {
    uw_address own = loopback(true, 0);
    return is_wildcard(address) ||
           (address->is_ipv6 ? address_is_same_host(address, &own) : *address->bytes == 127);
}

static bool overlap(const uw_address *one, const uw_address *other) {
    if (one->port != other->port || one->is_ipv6 != other->is_ipv6) return false;
    return address_is_same_host(one, other) || (is_wildcard(one) && address_is_local(other)) ||
           (is_wildcard(other) && address_is_local(one));
}

// A peer takes one connection at a time, so several may listen in one place.
static struct listener *find_listener(const uw_address *address, bool among_peers_too) {
    for (struct uw_link *link = state.listeners.first; link; link = link->next) {
        struct listener *listener = UW_CONTAINER(link, struct listener, link);
        if (listener->owner->is_peer && (!among_peers_too || listener->queued_count || listener->is_busy))
            continue;
        if (!address->port || overlap(&listener->address, address)) return listener;
    }
    return NULL;
}

// With none free, a connection waits for a peer that will come back for it.
static struct listener *find_taker(const uw_address *address) {
    struct listener *taker = find_listener(address, true);
    for (struct uw_link *link = state.listeners.first; link && !taker; link = link->next) {
        struct listener *listener = UW_CONTAINER(link, struct listener, link);
        if (listener->queued_count < listener->places && overlap(&listener->address, address))
            taker = listener;
    }
    return taker;
}

const struct listener *listener_of_program(const uw_address *address) {
    return find_listener(address, false);
}

uw_status listener_open(struct listener *listener, struct owner *owner, uw_address address) {
    if (address.port && find_listener(&address, !owner->is_peer)) return UW_BUSY;
    for (uint32_t tries = 0; !address.port; tries++) {
        if (tries == FIRST_CLIENT_PORT - FIRST_LISTENING_PORT) return UW_NO_MEMORY;
        address.port =
            FIRST_LISTENING_PORT + state.picked_port_count++ % (FIRST_CLIENT_PORT - FIRST_LISTENING_PORT);
        if (find_listener(&address, true)) address.port = 0;
    }
    *listener = (struct listener){.owner = owner, .address = address};
    uw_list_append(&state.listeners, &listener->link);
    return UW_OK;
}

static void admit(struct listener *listener) {
    uint32_t backlog = network_settings()->backlog ? network_settings()->backlog : USUAL_BACKLOG;
    while (listener->overflow.first && listener->queued_count < backlog) {
        struct end *end = take_end(&listener->overflow);
        uw_list_append(&listener->queue, &end->in_listener);
        listener->queued_count++;
        end->is_established = true;
        transmit(end, PACKET_ACCEPT, 0, 0);
        sim.changes++;
        listener->owner->tell(listener->owner, UW_EDGE_READABLE);
    }
}

struct end *listener_accept(struct listener *listener, struct owner *owner) {
    struct end *end = take_end(&listener->queue);
    if (!end) return NULL;
    end->owner = owner;
    listener->queued_count--;
    admit(listener);
    return end;
}

void listener_close(struct listener *listener) {
    uw_list_remove(&state.listeners, &listener->link);
    for (struct end *end; (end = take_end(listener->queue.first ? &listener->queue : &listener->overflow));)
        end_close(end, true);
}

// ---- Packets

static void take_connection(struct end *server) {
    struct listener *listener = server->failure ? NULL : find_taker(&server->address);
    if (!listener) {
        server->failure = UW_OK;
        end_close(server, true);
        return;
    }
    uw_list_append(&listener->overflow, &server->in_listener);
    admit(listener);
}

static void arrive(struct end *end, enum packet_kind kind, size_t size) {
    if (end->is_closed || (end->failure && kind != PACKET_CONNECT)) {
        if (kind == PACKET_BYTES && !end->far->failure) transmit(end, PACKET_RESET, 0, 0);
    } else if (kind == PACKET_CONNECT) {
        take_connection(end);
    } else if (kind == PACKET_ACCEPT) {
        end->is_established = true;
        tell(end, UW_EDGE_WRITABLE);
    } else if (kind == PACKET_BYTES) {
        end->arrived += size;
        tell(end, UW_EDGE_READABLE);
    } else if (kind == PACKET_END) {
        end->input_has_ended = true;
        tell(end, UW_EDGE_READABLE | UW_EDGE_HANG_UP);
    } else {
        fail_end(end, end->is_established ? UW_RESET : UW_REFUSED);
    }
}

// What a sender has given up on is lost, and so is all that follows it but a reset.
static void finish(struct packet *packet) {
    static const enum network_news news[] = {NEWS_CONNECT_ARRIVES, NEWS_ACCEPT_ARRIVES, NEWS_BYTES_ARRIVE,
                                             NEWS_END_ARRIVES, NEWS_RESET_ARRIVES};
    struct end *end = packet->to;
    end->packet_count--;
    if (!end->far->has_given_up || (packet->kind == PACKET_RESET && !state.is_partitioned)) {
        network_note(news[packet->kind], end->connection->number, packet->size, 0);
        arrive(end, packet->kind, packet->size);
    } else if (packet->kind == PACKET_CONNECT) {
        end->is_closed = true;
        release(end->connection);
    }
    uw_list_append(&state.unused_packets, &packet->link);
    release(end->connection);
}

static void give_up(void *unused) {
    (void)unused;
    while (state.held.first &&
           UW_CONTAINER(state.held.first, struct packet, link)->held_since_ns + GIVE_UP_NS <= sim.now_ns) {
        struct packet *packet = take_packet(&state.held);
        struct end *sender = packet->to->far;
        if (!sender->has_given_up) network_note(NEWS_GIVES_UP, sender->connection->number, 0, 0);
        sender->has_given_up = true;
        fail_end(sender, UW_UNREACHABLE);
        if (packet->kind == PACKET_ACCEPT) fail_end(packet->to, UW_UNREACHABLE);
        finish(packet);
    }
}

static void fall_due(void *subject) {
    struct packet *packet = subject;
    if (!state.is_partitioned) {
        finish(packet);
        return;
    }
    packet->held_since_ns = sim.now_ns;
    uw_list_append(&state.held, &packet->link);
    alarm_set(sim.now_ns + GIVE_UP_NS, give_up, NULL);
}

static void transmit(struct end *from, enum packet_kind kind, size_t size, uint64_t delay_ns) {
    struct end *to = from->far;
    uint64_t latency_ns = from->connection->latency_ns;
    if (!latency_ns && !delay_ns && !to->packet_count && !state.is_partitioned) {
        arrive(to, kind, size);
        return;
    }
    struct packet *packet =
        state.unused_packets.first ? take_packet(&state.unused_packets) : arena_take(sizeof *packet);
    *packet = (struct packet){.to = to, .kind = kind, .size = size};
    to->packet_count++;
    to->connection->references++;
    sim.uses_time |= latency_ns != 0;
    uint64_t due_ns = sim.now_ns + latency_ns + delay_ns;
    if (due_ns > to->last_due_ns) to->last_due_ns = due_ns;
    alarm_set(to->last_due_ns, fall_due, packet);
}

void connections_partition(bool is_on) {
    state.is_partitioned = is_on;
    while (!is_on && state.held.first) finish(take_packet(&state.held));
}

bool connections_are_partitioned(void) {
    return state.is_partitioned;
}

// ---- Ends

struct end *end_connect(struct owner *owner, uw_address address, uint64_t latency_ns, bool is_refused) {
    struct connection *connection = state.unused ? state.unused : arena_take(sizeof *connection);
    if (state.unused) state.unused = connection->next_unused;
    uint32_t given_size = network_settings()->buffer_size;
    struct end blank = {.connection = connection, .capacity = given_size ? given_size : USUAL_BUFFER};
    *connection = (struct connection){blank, blank, ++state.connection_count, 2, latency_ns, NULL};
    struct end *client = &connection->client, *server = &connection->server;
    client->far = server;
    server->far = client;
    client->owner = owner;
    client->address = loopback(address.is_ipv6, FIRST_CLIENT_PORT + (connection->number - 1) % CLIENT_PORTS);
    server->address = is_wildcard(&address) ? loopback(address.is_ipv6, address.port) : address;
    server->failure = is_refused ? UW_REFUSED : UW_OK;
    transmit(client, PACKET_CONNECT, 0, 0);
    return client;
}

static size_t room_of(const struct end *end) {
    return end->far->capacity - smaller(end->far->unread, end->far->capacity);
}

size_t end_room(struct end *end) {
    end->wants_room |= !room_of(end);
    return room_of(end);
}

void end_send(struct end *end, const void *bytes, size_t size, uint64_t delay_ns) {
    if (!end->far->is_closed) byte_queue_push(&end->far->input, bytes, size);
    end->far->unread += size;
    transmit(end, PACKET_BYTES, size, delay_ns);
}

void end_consume(struct end *end, size_t size) {
    byte_queue_drop(&end->input, size);
    end->arrived -= size;
    end->unread -= size;
    if (!end->far->wants_room || !room_of(end->far)) return;
    end->far->wants_room = false;
    tell(end->far, UW_EDGE_WRITABLE);
}

void end_half_close(struct end *end) {
    if (!end->output_has_ended && !end->failure) transmit(end, PACKET_END, 0, 0);
    end->output_has_ended = true;
}

void end_close(struct end *end, bool abruptly) {
    end->owner = NULL;
    end->is_closed = true;
    byte_queue_clear(&end->input);
    if (!abruptly && !end->arrived)
        end_half_close(end);
    else if (!end->failure)
        transmit(end, PACKET_RESET, 0, 0);
    release(end->connection);
}

void end_sever(struct end *end) {
    fail_end(end, UW_RESET);
    fail_end(end->far, end->far->is_established ? UW_RESET : UW_REFUSED);
}

unsigned end_readiness(const struct end *end) {
    if (end->failure) return EVERY_EDGE;
    return (end->arrived ? UW_EDGE_READABLE : 0) |
           (end->is_established && room_of(end) ? UW_EDGE_WRITABLE : 0) |
           (end->input_has_ended ? UW_EDGE_READABLE | UW_EDGE_HANG_UP : 0);
}
