// What may stand between a connection's calls and the platform's socket, as TLS does. Every face then speaks
// it.
#pragma once

#include <unweave/tcp.h>

#include "platform/sockets.h"

enum uw_direction { UW_INPUT, UW_OUTPUT, UW_EITHER };

// What came of a call, beside its status. It starts zeroed, but for `is_drained`.
struct uw_progress {
    size_t size;               // of what it read or wrote, whatever the status
    enum uw_direction awaited; // after UW_PENDING: an edge is to come in that direction
    bool has_unblocked_others; // so all that wait on the connection, this call too, have to try again
    bool is_drained;           // the platform is known to have no input, before a receive and after it
};

struct uw_layer {
    const struct uw_layer_kind *kind;
};

// These never block, and may overlap on any threads, but for `free`. The socket is connected.
struct uw_layer_kind {
    // A listener's layer makes one for each connection. NULL if there is no memory.
    struct uw_layer *(*accept)(struct uw_layer *listeners, struct uw_socket *socket);
    // It comes before each of the next three.
    uw_status (*establish)(struct uw_layer *layer, struct uw_progress *progress);
    uw_status (*receive)(struct uw_layer *layer, void *buffer, size_t capacity, struct uw_progress *progress);
    // It is called until it has taken everything and gives UW_OK, so `size` may be 0. What it has taken it
    // sends in this call or a later one.
    uw_status (*send)(struct uw_layer *layer, const void *bytes, size_t size, struct uw_progress *progress);
    // After UW_OK the platform's half-close follows.
    uw_status (*half_close)(struct uw_layer *layer, struct uw_progress *progress);
    // Just before the socket is closed. Unless that `is_orderly`, the peer must not take its input for whole.
    void (*free)(struct uw_layer *layer, bool is_orderly);
};

// `make` is called with no lock held, and returns NULL if there is no memory. UW_BUSY if it has a layer,
// and UW_CLOSED after a half-close.
typedef struct uw_layer *uw_layer_maker(struct uw_socket *socket, const void *argument);
uw_status uw_tcp_add_layer(uw_tcp tcp, uw_layer_maker *make, const void *argument);
uw_status uw_listener_add_layer(uw_listener listener, uw_layer_maker *make, const void *argument);

bool uw_tcp_has_layer(uw_tcp tcp);

// Neither a half-close nor the close will be orderly. Without a layer the peer sees no difference.
void uw_tcp_break_off(uw_tcp tcp);
