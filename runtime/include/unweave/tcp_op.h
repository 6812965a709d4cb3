// The waits of tcp.h as ops, and the machine that serves them, with a task of its loop for each:
//
//   static uw_network network;
//   uw_machine_new_platform(loop, &(uw_machine_spec){"network", uw_network_tick, NULL, &network});
//
// It may as well be a child, or on another thread. An op completes with what the blocking call would have
// given, and soon after uw_op_cancel. One that has another code completes with UW_UNSUPPORTED.
#pragma once

#include <unweave/ring.h>
#include <unweave/tcp.h>

// Zeroed at first.
typedef struct uw_network {
    _Alignas(8) unsigned char private_[32];
} uw_network;

void uw_network_tick(uw_machine self, void *network);

enum {
    UW_OP_TCP_ACCEPT = UW_OP_TIMER + 1,
    UW_OP_TCP_CONNECT,
    UW_OP_TCP_READ,
    UW_OP_TCP_WRITE,
    UW_OP_TCP_HALF_CLOSE,
    UW_OP_TCP_RECEIVE
};

typedef struct uw_tcp_op {
    uw_op op;
    uw_listener listener;
    uw_address address;
    // An accept or a connect sets this. After UW_OK the submitter closes it, even if it had cancelled.
    uw_tcp tcp;
    union {
        void *buffer;
        const void *bytes;
    };
    size_t size;
    size_t done;         // how many bytes were read or written, whatever the status
    uint64_t timeout_ns; // the macros make it UW_FOREVER
    uw_origin origin;
    _Alignas(8) unsigned char private_[32];
} uw_tcp_op;

#define UW_TCP_OP_(number, text, ...) \
    ((uw_tcp_op){ \
        .op = {.code = (number), .name = (text)}, .timeout_ns = UW_FOREVER, .origin = UW_HERE, __VA_ARGS__})
#define UW_ACCEPT_OP(from) UW_TCP_OP_(UW_OP_TCP_ACCEPT, "accept", .listener = (from))
#define UW_CONNECT_OP(...) UW_TCP_OP_(UW_OP_TCP_CONNECT, "connect", .address = (__VA_ARGS__))
#define UW_READ_OP(from, into, capacity) \
    UW_TCP_OP_(UW_OP_TCP_READ, "read", .tcp = (from), .buffer = (into), .size = (capacity))
#define UW_WRITE_OP(to, from, count) \
    UW_TCP_OP_(UW_OP_TCP_WRITE, "write", .tcp = (to), .bytes = (from), .size = (count))
#define UW_HALF_CLOSE_OP(of) UW_TCP_OP_(UW_OP_TCP_HALF_CLOSE, "half-close", .tcp = (of))

// A standing op: each read becomes a record in the ring, until it completes with UW_CLOSED, a failure or
// UW_CANCELLED. Call uw_ring_init on `ring`, and submit `ring.op`. With UW_HOLD_BACK nothing is read while
// the ring is full, so the peer is slowed and no byte is lost. The other two policies lose whole reads, which
// uw_ring_inspect counts.
typedef struct uw_receive_op {
    uw_ring_op ring;
    uw_tcp tcp;
    _Alignas(8) unsigned char private_[32];
} uw_receive_op;

#define UW_RECEIVE_OP(from) \
    ((uw_receive_op){.ring.op = {.code = UW_OP_TCP_RECEIVE, .name = "receive"}, .tcp = (from)})
