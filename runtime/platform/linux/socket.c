// TCP sockets. The kernel is called directly wherever libc's call is a cancellation point.
#include "platform/linux/linux.h"

#include <errno.h>
#include <limits.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "platform/sockets.h"

enum { SOCKET_FLAGS = SOCK_NONBLOCK | SOCK_CLOEXEC };

struct uw_socket {
    int descriptor;
    uw_address peer; // the kernel forgets it at a reset
};

union kernel_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

static socklen_t to_kernel(const uw_address *address, union kernel_address *kernels) {
    if (address->is_ipv6) {
        kernels->ipv6 = (struct sockaddr_in6){
            .sin6_family = AF_INET6, .sin6_port = htons(address->port), .sin6_scope_id = address->scope};
        memcpy(&kernels->ipv6.sin6_addr, address->bytes, sizeof kernels->ipv6.sin6_addr);
        return sizeof kernels->ipv6;
    }
    kernels->ipv4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(address->port)};
    memcpy(&kernels->ipv4.sin_addr, address->bytes, sizeof kernels->ipv4.sin_addr);
    return sizeof kernels->ipv4;
}

static uw_address from_kernel(const union kernel_address *kernels) {
    uw_address address = {.is_ipv6 = kernels->any.sa_family == AF_INET6};
    if (address.is_ipv6) {
        memcpy(address.bytes, &kernels->ipv6.sin6_addr, sizeof kernels->ipv6.sin6_addr);
        address.scope = kernels->ipv6.sin6_scope_id;
    } else {
        memcpy(address.bytes, &kernels->ipv4.sin_addr, sizeof kernels->ipv4.sin_addr);
    }
    address.port = ntohs(address.is_ipv6 ? kernels->ipv6.sin6_port : kernels->ipv4.sin_port);
    return address;
}

static uw_status status_of(int error) {
    switch (error) {
    case EAGAIN: return UW_PENDING;
    case ECONNREFUSED: return UW_REFUSED;
    case ECONNRESET:
    case ECONNABORTED:
    case ENOTCONN:
    case EPIPE: return UW_RESET;
    case ETIMEDOUT:
    case EHOSTUNREACH:
    case EHOSTDOWN:
    case ENONET:
    case ENETUNREACH:
    case ENETDOWN: return UW_UNREACHABLE;
    case EMFILE:
    case ENFILE:
    case ENOBUFS:
    case ENOMEM: return UW_NO_MEMORY;
    case EADDRINUSE: return UW_BUSY;
    case EADDRNOTAVAIL:
    case ENODEV: return UW_NOT_FOUND;
    case EACCES:
    case EPERM: return UW_DENIED;
    case EAFNOSUPPORT:
    case EPROTONOSUPPORT: return UW_UNSUPPORTED;
    case EINVAL: return UW_INVALID_ARGUMENT;
    default: return UW_IO_ERROR;
    }
}

static int switch_on(int descriptor, int level, int option) {
    return setsockopt(descriptor, level, option, &(int){1}, sizeof(int));
}

// Returns 0 or an errno value. A listener's connections inherit its options. Without SO_OOBINLINE, a read
// would skip a byte that the peer has marked as urgent.
static int open_socket(const uw_address *address, struct uw_socket **made) {
    if (!(*made = malloc(sizeof **made))) return ENOMEM;
    int descriptor = socket(address->is_ipv6 ? AF_INET6 : AF_INET, SOCK_STREAM | SOCKET_FLAGS, 0);
    **made = (struct uw_socket){uw_linux_keep_descriptor(descriptor), *address};
    descriptor = (*made)->descriptor;
    bool has_failed = descriptor < 0 || switch_on(descriptor, IPPROTO_TCP, TCP_NODELAY) ||
                      switch_on(descriptor, SOL_SOCKET, SO_OOBINLINE);
    return has_failed ? errno : 0;
}

void uw_platform_close_socket(struct uw_socket *socket) {
    if (socket) uw_linux_close(socket->descriptor);
    free(socket);
}

// SO_REUSEADDR lets a server start again while its old connections linger. The kernel caps the backlog.
UW_PER_THREAD uw_status uw_platform_listen(const uw_address *address, struct uw_socket **listener) {
    union kernel_address kernels;
    socklen_t size = to_kernel(address, &kernels);
    int error = open_socket(address, listener), descriptor = error ? -1 : (*listener)->descriptor;
    if (!error && (switch_on(descriptor, SOL_SOCKET, SO_REUSEADDR) ||
                   (address->is_ipv6 && switch_on(descriptor, IPPROTO_IPV6, IPV6_V6ONLY)) ||
                   bind(descriptor, &kernels.any, size) || listen(descriptor, INT_MAX)))
        error = errno;
    if (error) uw_platform_close_socket(*listener);
    return error == EADDRINUSE && !address->port ? UW_NO_MEMORY : error ? status_of(error) : UW_OK;
}

// accept(2) passes on the errors of a connection that failed in the queue.
static bool is_about_one_connection(int error) {
    return error == ECONNABORTED || error == EPROTO || error == ENOPROTOOPT || error == EOPNOTSUPP ||
           error == EINTR || status_of(error) == UW_UNREACHABLE;
}

UW_PER_THREAD uw_status uw_platform_accept(struct uw_socket *listener, struct uw_socket **accepted) {
    if (!(*accepted = malloc(sizeof **accepted))) return UW_NO_MEMORY;
    union kernel_address peer = {0};
    int descriptor;
    do
        descriptor =
            (int)syscall(SYS_accept4, listener->descriptor, &peer, &(socklen_t){sizeof peer}, SOCKET_FLAGS);
    while (descriptor < 0 && is_about_one_connection(errno));
    **accepted = (struct uw_socket){uw_linux_keep_descriptor(descriptor), from_kernel(&peer)};
    if ((*accepted)->descriptor >= 0) return UW_OK;
    uw_status status = status_of(errno);
    free(*accepted);
    return status;
}

UW_PER_THREAD uw_status uw_platform_connect(const uw_address *address, struct uw_socket **socket) {
    union kernel_address kernels;
    socklen_t size = to_kernel(address, &kernels);
    int error = open_socket(address, socket);
    if (!error && syscall(SYS_connect, (*socket)->descriptor, &kernels, size) && errno != EINPROGRESS)
        error = errno;
    if (!error) return UW_OK;
    uw_platform_close_socket(*socket);
    if (error == EADDRNOTAVAIL && address->is_ipv6) return UW_UNREACHABLE; // no interface has such an address
    return error == EADDRNOTAVAIL || error == EAGAIN ? UW_NO_MEMORY : status_of(error);
}

// With no listener on a local port, the kernel may pick that same port for the client, and join the socket to
// itself. Its close is then made a reset, so that nothing lingers to keep a server from the port.
static uw_status refuse_itself(const struct uw_socket *socket) {
    union kernel_address own = {0}, peer = {0};
    if (getsockname(socket->descriptor, &own.any, &(socklen_t){sizeof own}) ||
        from_kernel(&own).port != socket->peer.port ||
        getpeername(socket->descriptor, &peer.any, &(socklen_t){sizeof peer}) ||
        memcmp(from_kernel(&own).bytes, from_kernel(&peer).bytes, sizeof socket->peer.bytes) != 0)
        return UW_OK;
    setsockopt(socket->descriptor, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    return UW_REFUSED;
}

// A connection that was made and then reset counts as made: what came before the reset can still be read.
// Asking for the error would clear it, so that is done only once the attempt is known to have failed.
UW_PER_THREAD uw_status uw_platform_finish_connect(struct uw_socket *socket) {
    struct pollfd looked = {.fd = socket->descriptor, .events = POLLOUT};
    while (syscall(SYS_ppoll, &looked, 1L, (long[2]){0}, NULL, 0L) < 0)
        if (errno != EINTR) return UW_IO_ERROR;
    if (!(looked.revents & (POLLERR | POLLHUP))) return looked.revents ? refuse_itself(socket) : UW_PENDING;
    int unread = 0, error = 0;
    if (!ioctl(socket->descriptor, FIONREAD, &unread) && unread) return UW_OK;
    getsockopt(socket->descriptor, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error});
    uw_status status = error ? status_of(error) : UW_REFUSED; // with none, another thread has just taken it
    return status == UW_REFUSED || status == UW_UNREACHABLE || status == UW_RESET ? status : UW_UNREACHABLE;
}

// A connection that times out is given the last ICMP error that it had, which may be a firewall's refusal.
static uw_status status_of_transfer(int error) {
    uw_status status = status_of(error);
    return status == UW_DENIED || status == UW_REFUSED ? UW_UNREACHABLE : status;
}

UW_PER_THREAD uw_status uw_platform_receive(struct uw_socket *socket, void *buffer, size_t capacity,
                                            size_t *size) {
    long count = syscall(SYS_recvfrom, socket->descriptor, buffer, capacity, 0, NULL, NULL);
    if (count <= 0) return count ? status_of_transfer(errno) : UW_CLOSED;
    *size = (size_t)count;
    return UW_OK;
}

UW_PER_THREAD uw_status uw_platform_send(struct uw_socket *socket, const void *bytes, size_t size,
                                         size_t *sent) {
    long count = syscall(SYS_sendto, socket->descriptor, bytes, size, MSG_NOSIGNAL, NULL, 0);
    if (count < 0) return status_of_transfer(errno);
    *sent = (size_t)count;
    return UW_OK;
}

UW_PER_THREAD uw_status uw_platform_half_close(struct uw_socket *socket) {
    return shutdown(socket->descriptor, SHUT_WR) ? status_of(errno) : UW_OK;
}

UW_PER_THREAD uw_status uw_platform_socket_address(struct uw_socket *socket, bool is_peers,
                                                   uw_address *address) {
    union kernel_address own = {0};
    if (!is_peers && getsockname(socket->descriptor, &own.any, &(socklen_t){sizeof own}))
        return status_of(errno);
    *address = is_peers ? socket->peer : from_kernel(&own);
    return UW_OK;
}

uw_status uw_platform_watch_socket(struct uw_poller *poller, struct uw_socket *socket, void *cookie,
                                   struct uw_watch **watch) {
    return uw_platform_watch_descriptor(poller, socket->descriptor, cookie, watch) ? UW_NO_MEMORY : UW_OK;
}
