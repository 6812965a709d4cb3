// TCP as Linux shows it, for the program's sockets and the scripted peers alike. Nothing here is a step or
// makes a decision, so any of it can happen while every thread waits.
#pragma once

#include "core/state.h"
#include "platform/byte_queue.h"
#include "runtime/base/list.h"

// Whoever has an end or a listener. `tell` gets uw_edge bits, and must not call back into this file.
struct owner {
    void (*tell)(struct owner *owner, unsigned edges);
    bool is_peer;
};

//   far ---- in flight ----> arrived ----> read
//            |<-------- unread ------->|            at most `capacity`
struct end {
    struct connection *connection;
    struct end *far;
    struct owner *owner; // NULL before it is accepted, and once it is closed
    struct uw_link in_listener;
    uw_address address;
    struct byte_queue input;
    size_t arrived, unread, capacity;
    uint64_t last_due_ns; // of the packets on their way here
    uint32_t packet_count;
    uw_status failure;
    bool failure_is_told, is_established, input_has_ended, output_has_ended, is_closed;
    bool wants_room; // a send has found none
    bool has_given_up;
    uint32_t sent_by;            // the thread that made the last send,
    struct backtrace *last_sent; // and where; kept only when tracing
    uint32_t opened_by; // the same for the program's accept or connect, since its socket may go first
    struct backtrace *opened;
};

struct connection {
    struct end client, server;
    uint32_t number; // from 1
    uint32_t references;
    uint64_t latency_ns; // of what either end sends from now on
    struct connection *next_unused;
};

struct listener {
    struct uw_link link;
    struct owner *owner;
    uw_address address;
    struct uw_list queue, overflow; // of ends; those beyond the backlog are not yet established
    uint32_t queued_count;
    // A peer's: how many more connections it will take, and whether it is still busy with the last.
    uint32_t places;
    bool is_busy;
};

static inline const struct network_plan *network_plan(void) {
    return &sim.channel->settings.world.network;
}

static inline const struct network_settings *network_settings(void) {
    return &network_plan()->settings;
}

void connections_reset(void);

// While the network is partitioned nothing arrives, and a sender gives up after two minutes.
void connections_partition(bool is_on);
bool connections_are_partitioned(void);

// The owner supplies the memory. Port 0 picks one.
uw_status listener_open(struct listener *listener, struct owner *owner, uw_address address);
void listener_close(struct listener *listener);
struct end *listener_accept(struct listener *listener, struct owner *owner); // NULL if none is queued

// The program's listener that would take a connection to `address`, or its oldest if the port is 0.
const struct listener *listener_of_program(const uw_address *address);

bool address_is_same_host(const uw_address *one, const uw_address *other);
bool address_is_local(const uw_address *address);

struct end *end_connect(struct owner *owner, uw_address address, uint64_t latency_ns, bool is_refused);

// How many bytes a send may take. After 0 the owner is told when there is room.
size_t end_room(struct end *end);

// They take `delay_ns` longer than usual, and so does whatever would otherwise overtake them.
void end_send(struct end *end, const void *bytes, size_t size, uint64_t delay_ns);

// Drops bytes that have arrived.
void end_consume(struct end *end, size_t size);

void end_half_close(struct end *end);

// Gives up the end. It resets the connection if `abruptly`, or if input is left unread.
void end_close(struct end *end, bool abruptly);

// Something between the two ends resets both at once.
void end_sever(struct end *end);

// The uw_edge bits for how it stands.
unsigned end_readiness(const struct end *end);
