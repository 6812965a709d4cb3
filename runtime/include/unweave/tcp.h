// TCP. A listener or a connection belongs to no loop, thread or model: any of these may use it, in any mix.
//
//   this file        blocking calls, which on a fiber park the fiber
//   tcp_poll.h       futures, for tasks
//   tcp_callback.h   callbacks on a loop
//   tcp_op.h         ops, for machines
//
// Calls may overlap, so one reader and one writer need no lock, and many may accept. The bytes of two writes
// that overlap can be mixed. What is sent orders no memory.
//
// Each call is for any fiber or thread, but on firmware only the boot core, to which a fiber moves unless it
// is pinned. Each can give UW_STALE_HANDLE, UW_WRONG_CONTEXT, and UW_INVALID_ARGUMENT for a NULL that is
// needed. Those with a timeout end as the waits of wait.h do, and a connection is still good after that. On a
// fiber any of those may let others run first, even with a timeout of 0. The network's failures are:
//
//   UW_REFUSED       nothing listens there
//   UW_UNREACHABLE   there is no route, or the peer has stopped answering
//   UW_RESET         the peer has dropped the connection, and bytes may have been lost
//   UW_NO_MEMORY     or there are no descriptors or ports left
//   UW_UNSUPPORTED   the platform lacks that kind of address, or any network
//   UW_IO_ERROR      any other
#pragma once

#include <unweave/address.h>
#include <unweave/clock.h>
#include <unweave/token.h>

typedef struct uw_listener {
    uint64_t id;
} uw_listener;

// A connection. Small writes are sent at once, and not gathered.
typedef struct uw_tcp {
    uint64_t id;
} uw_tcp;

// An IPv6 listener takes no IPv4 connections. On failure `*listener` is zeroed: UW_BUSY if the port is taken,
// UW_DENIED if it is privileged, and UW_NOT_FOUND if the address is not this machine's.
#define uw_tcp_listen(...) uw_tcp_listen_at(__VA_ARGS__, UW_HERE)
uw_status uw_tcp_listen_at(uw_address address, uw_listener *listener, uw_origin origin);

// The caller closes `*tcp`, which is zeroed on failure. A timeout or a cancellation takes no connection from
// the queue. While descriptors or memory have run out, it warns once and goes on waiting.
#define uw_tcp_accept(...) uw_tcp_accept_at(__VA_ARGS__, UW_HERE)
uw_status uw_tcp_accept_at(uw_listener listener, uw_tcp *tcp, uint64_t timeout_ns, uw_token cancel,
                           uw_origin origin);

// The caller closes `*tcp`, which is zeroed on failure: UW_DENIED if a rule of this machine's forbids it, and
// UW_INVALID_ARGUMENT for a link-local address with no scope.
#define uw_tcp_connect(...) uw_tcp_connect_at(__VA_ARGS__, UW_HERE)
uw_status uw_tcp_connect_at(uw_address address, uw_tcp *tcp, uint64_t timeout_ns, uw_token cancel,
                            uw_origin origin);

// The same in two steps: the first never waits, and its connection is the caller's to close whatever the
// second gives. The second also finishes a TLS handshake. A read or a write begins with it.
#define uw_tcp_begin_connect(...) uw_tcp_begin_connect_at(__VA_ARGS__, UW_HERE)
uw_status uw_tcp_begin_connect_at(uw_address address, uw_tcp *tcp, uw_origin origin);
uw_status uw_tcp_establish(uw_tcp tcp, uint64_t timeout_ns, uw_token cancel);

// Waits for at least one byte, and stores how many it read. UW_CLOSED at the end of what the peer sends. A
// failure reads nothing, and stores 0. A `capacity` of 0 gives UW_INVALID_ARGUMENT.
uw_status uw_tcp_read(uw_tcp tcp, void *buffer, size_t capacity, size_t *size, uint64_t timeout_ns,
                      uw_token cancel);

// Hands all of it to the platform. The timeout is for the whole. `*written` says how much went, after a
// failure too, and `written` may be NULL. UW_CLOSED after uw_tcp_half_close. No signal is ever raised.
uw_status uw_tcp_write(uw_tcp tcp, const void *bytes, size_t size, size_t *written, uint64_t timeout_ns,
                       uw_token cancel);

// Ends what this side sends, after what has been written. It can still read. Only TLS may have to wait.
// Firmware tells the peer only once that has finished or fallen silent, and a byte after that is a reset.
uw_status uw_tcp_half_close(uw_tcp tcp, uint64_t timeout_ns, uw_token cancel);

// These never wait. Calls that are under way end with UW_STALE_HANDLE. What has been written is still sent,
// unless input is left unread or more arrives: that resets the connection. So where the peer may still be
// sending, half-close and read to the end first. A listener resets the connections in its queue.
uw_status uw_tcp_close(uw_tcp tcp);
uw_status uw_listener_close(uw_listener listener);

static inline void uw_tcp_leave_scope_(const uw_tcp *tcp) {
    uw_tcp_close(*tcp);
}

static inline void uw_listener_leave_scope_(const uw_listener *listener) {
    uw_listener_close(*listener);
}

// The first tells which port a listener on port 0 was given.
uw_status uw_listener_address(uw_listener listener, uw_address *address);
uw_status uw_tcp_local_address(uw_tcp tcp, uw_address *address);
uw_status uw_tcp_peer_address(uw_tcp tcp, uw_address *address);
