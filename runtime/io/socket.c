// A socket's life, and the calls that never wait.
#include "io/socket.h"

#include "base/lock.h"
#include "base/services.h"
#include "io/lookout.h"
#include "lifecycle/sweep.h"

struct uw_socket_lock uw_socket_locks[UW_SOCKET_LOCK_COUNT];

static void dispose(struct uw_socket *socket, struct uw_layer *layer, bool is_orderly) {
    if (layer) layer->kind->free(layer, is_orderly);
    uw_platform_close_socket(socket);
}

void uw_socket_destroy(struct uw_socket_state *socket) {
    dispose(socket->socket, socket->layer,
            !uw_sweep_is_closing && !atomic_load_explicit(&socket->is_broken_off, memory_order_relaxed));
    uw_release(socket);
}

uw_status uw_socket_use(const struct uw_resource_kind *kind, uint64_t handle, struct uw_socket_state **socket,
                        struct uw_layer **layer) {
    if (!uw_require_services("uses a socket")) return UW_WRONG_CONTEXT;
    if (!(*socket = uw_socket_lock(kind, handle))) return UW_STALE_HANDLE;
    uw_socket_begin_use(*socket);
    if (layer) *layer = (*socket)->layer;
    uw_socket_unlock(handle);
    return UW_OK;
}

uw_status uw_socket_adopt(const struct uw_resource_kind *kind, struct uw_socket *platforms,
                          struct uw_layer *layer, bool is_connecting, uint64_t *handle) {
    struct uw_socket_state *socket = uw_resource_new(kind, sizeof *socket, 0, UW_BY_RUNTIME);
    if (!socket) {
        dispose(platforms, layer, false);
        return UW_NO_MEMORY;
    }
    socket->socket = platforms;
    socket->layer = layer;
    atomic_init(&socket->users, 1);
    atomic_init(&socket->is_connecting, is_connecting);
    *handle = socket->resource.handle;
    return UW_OK;
}

// Nobody else knows the handle yet, but the sweep of an exit that did not wait for this thread may look.
void uw_socket_hand_over(uint64_t handle, uw_origin origin) {
    uw_lock();
    struct uw_resource *resource = uw_handle_look_up(handle, &(const void *){NULL});
    resource->origin = origin;
    uw_unlock();
}

static uw_status close_socket(const struct uw_resource_kind *kind, uint64_t handle) {
    if (!handle) return UW_STALE_HANDLE;
    if (!uw_require_services("closes a socket")) return UW_WRONG_CONTEXT;
    struct uw_socket_state *socket = uw_socket_lock(kind, handle);
    if (!socket) return uw_resource_refuse_free(kind, handle);
    uw_resource_close(kind, handle);
    uw_lookouts_rouse(socket);
    uw_socket_unlock(handle);
    uw_socket_end_use(socket);
    return UW_OK;
}

uw_status uw_tcp_close(uw_tcp tcp) {
    return close_socket(&uw_connection_kind, tcp.id);
}

uw_status uw_listener_close(uw_listener listener) {
    return close_socket(&uw_listener_kind, listener.id);
}

static void sweep_connection(uint64_t handle) {
    close_socket(&uw_connection_kind, handle);
}

static void sweep_listener(uint64_t handle) {
    close_socket(&uw_listener_kind, handle);
}

const struct uw_resource_kind uw_connection_kind = {.name = "connection", .close = sweep_connection};
const struct uw_resource_kind uw_listener_kind = {.name = "listener", .close = sweep_listener};

uw_status uw_tcp_listen_at(uw_address address, uw_listener *listener, uw_origin origin) {
    if (!listener) return UW_INVALID_ARGUMENT;
    listener->id = 0;
    struct uw_socket *socket;
    uw_status status =
        uw_require_services("listens") ? uw_platform_listen(&address, &socket) : UW_WRONG_CONTEXT;
    if (!status) status = uw_socket_adopt(&uw_listener_kind, socket, NULL, false, &listener->id);
    if (!status) uw_socket_hand_over(listener->id, origin);
    return status;
}

uw_status uw_socket_begin_connect(const uw_address *address, uint64_t *handle) {
    struct uw_socket *socket;
    uw_status status =
        uw_require_services("connects") ? uw_platform_connect(address, &socket) : UW_WRONG_CONTEXT;
    return status ? status : uw_socket_adopt(&uw_connection_kind, socket, NULL, true, handle);
}

uw_status uw_tcp_begin_connect_at(uw_address address, uw_tcp *tcp, uw_origin origin) {
    if (!tcp) return UW_INVALID_ARGUMENT;
    tcp->id = 0;
    uw_status status = uw_socket_begin_connect(&address, &tcp->id);
    if (!status) uw_socket_hand_over(tcp->id, origin);
    return status;
}

static uw_status find_address(const struct uw_resource_kind *kind, uint64_t handle, bool is_peers,
                              uw_address *address) {
    struct uw_socket_state *socket;
    uw_status status = address ? uw_socket_use(kind, handle, &socket, NULL) : UW_INVALID_ARGUMENT;
    if (status) return status;
    status = uw_platform_socket_address(socket->socket, is_peers, address);
    uw_socket_end_use(socket);
    return status;
}

uw_status uw_listener_address(uw_listener listener, uw_address *address) {
    return find_address(&uw_listener_kind, listener.id, false, address);
}

uw_status uw_tcp_local_address(uw_tcp tcp, uw_address *address) {
    return find_address(&uw_connection_kind, tcp.id, false, address);
}

uw_status uw_tcp_peer_address(uw_tcp tcp, uw_address *address) {
    return find_address(&uw_connection_kind, tcp.id, true, address);
}

static uw_status attach_layer(const struct uw_resource_kind *kind, uint64_t handle, struct uw_layer *layer) {
    struct uw_socket_state *socket = uw_socket_lock(kind, handle);
    if (!socket) return UW_STALE_HANDLE;
    bool is_half_closed = atomic_load_explicit(&socket->output, memory_order_relaxed) & UW_HALF_CLOSED;
    uw_status status = socket->layer ? UW_BUSY : is_half_closed ? UW_CLOSED : UW_OK;
    if (!status) socket->layer = layer;
    uw_socket_unlock(handle);
    return status;
}

static uw_status add_layer(const struct uw_resource_kind *kind, uint64_t handle, uw_layer_maker *make,
                           const void *argument) {
    struct uw_socket_state *socket;
    uw_status status = uw_socket_use(kind, handle, &socket, NULL);
    if (status) return status;
    struct uw_layer *layer = make(socket->socket, argument);
    status = layer ? attach_layer(kind, handle, layer) : UW_NO_MEMORY;
    if (layer && status) layer->kind->free(layer, false);
    uw_socket_end_use(socket);
    return status;
}

uw_status uw_tcp_add_layer(uw_tcp tcp, uw_layer_maker *make, const void *argument) {
    return add_layer(&uw_connection_kind, tcp.id, make, argument);
}

uw_status uw_listener_add_layer(uw_listener listener, uw_layer_maker *make, const void *argument) {
    return add_layer(&uw_listener_kind, listener.id, make, argument);
}

bool uw_tcp_has_layer(uw_tcp tcp) {
    const struct uw_socket_state *socket = uw_socket_lock(&uw_connection_kind, tcp.id);
    if (!socket) return false;
    bool has_layer = socket->layer;
    uw_socket_unlock(tcp.id);
    return has_layer;
}

void uw_tcp_break_off(uw_tcp tcp) {
    struct uw_socket_state *socket = uw_socket_lock(&uw_connection_kind, tcp.id);
    if (!socket) return;
    atomic_store_explicit(&socket->is_broken_off, true, memory_order_relaxed);
    uw_socket_unlock(tcp.id);
}
