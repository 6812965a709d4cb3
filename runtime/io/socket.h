// Listeners and connections, for the files that make up TCP.
//
//   tcp_blocking.c   tcp_poll.c   tcp_callback.c   tcp_op.c      the faces
//                        request.c                               one call
//               socket.c           lookout.c                     a socket's life; its watch on one loop
#pragma once

#include <unweave/tcp.h>

#include "io/layer.h"
#include "lifecycle/registry.h"
#include "platform/spinlock.h"

// What `output` holds. The last of the sends under way acts on the first two.
enum {
    UW_HALF_CLOSED = 1,
    UW_END_IN_DOUBT = 2, // a read has met the end of input, which is how a failure looks once a send has it
    UW_END_IS_SURE = 4,  // every send that could have had one has left it in `failure`
    UW_SENDER = 8,       // one for each send under way
};

struct uw_socket_state {
    struct uw_resource resource;
    struct uw_socket *socket;
    _Atomic uint32_t users; // its handle, and the calls under way. The last closes it.
    _Atomic int failure;    // the first, since the platform may tell it only once
    _Atomic uint32_t output;
    atomic_bool is_connecting, is_broken_off, has_warned;
    // Under its lock.
    struct uw_layer *layer;
    struct uw_list lookouts;
    uint32_t attempts; // since one was last known to have let its loop turn
};

extern const struct uw_resource_kind uw_listener_kind, uw_connection_kind;

// Takes a socket of the platform's, and closes it on failure. It is the runtime's, so an exit closes it with
// no warning, until it is handed over. `layer` may be NULL, and is freed likewise.
uw_status uw_socket_adopt(const struct uw_resource_kind *kind, struct uw_socket *socket,
                          struct uw_layer *layer, bool is_connecting, uint64_t *handle);
void uw_socket_hand_over(uint64_t handle, uw_origin origin);

uw_status uw_socket_begin_connect(const uw_address *address, uint64_t *handle);

// A handle is looked up and removed under one of these, so calls on different sockets seldom share a lock.
enum { UW_SOCKET_LOCK_COUNT = 64 };
extern struct uw_socket_lock { _Alignas(64) struct uw_spinlock lock; } uw_socket_locks[UW_SOCKET_LOCK_COUNT];

static inline void uw_socket_unlock(uint64_t handle) {
    uw_platform_spin_unlock(&uw_socket_locks[handle % UW_SOCKET_LOCK_COUNT].lock);
}

// NULL, with no lock held, if the handle is stale. The lock is for a few instructions, and not for a notify.
static inline struct uw_socket_state *uw_socket_lock(const struct uw_resource_kind *kind, uint64_t handle) {
    uw_platform_spin_lock(&uw_socket_locks[handle % UW_SOCKET_LOCK_COUNT].lock);
    struct uw_socket_state *socket = uw_resource_find(kind, handle);
    if (!socket) uw_socket_unlock(handle);
    return socket;
}

void uw_socket_destroy(struct uw_socket_state *socket);

// A use keeps the platform's socket and the layer open. It begins under the lock and ends outside it. No wait
// or exit may come between.
static inline void uw_socket_begin_use(struct uw_socket_state *socket) {
    atomic_fetch_add_explicit(&socket->users, 1, memory_order_relaxed);
}

// Finds the socket and begins a use. `layer` may be NULL.
uw_status uw_socket_use(const struct uw_resource_kind *kind, uint64_t handle, struct uw_socket_state **socket,
                        struct uw_layer **layer);

static inline void uw_socket_end_use(struct uw_socket_state *socket) {
    // Pairs with itself: the last user comes after all that the others did.
    if (atomic_fetch_sub_explicit(&socket->users, 1, memory_order_acq_rel) == 1) uw_socket_destroy(socket);
}
