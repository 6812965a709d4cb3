// TLS 1.2 and 1.3, through OpenSSL 3. Once a connection or a listener has been secured, the calls of tcp.h,
// its other faces and the HTTP server speak TLS on it. A program that calls any of these links with
// `-lssl -lcrypto`. On firmware and in the simulator it needs neither, and each gives UW_UNSUPPORTED.
//
// uw_tcp_establish carries out the handshake, or else the first read, write or half-close does, within its
// own timeout. An accept never waits for one. Those calls then have more ways to fail, each of which lasts:
//
//   UW_UNTRUSTED        either side has refused the other's certificate
//   UW_PROTOCOL_ERROR   the peer does not speak TLS as we do, or its bytes were altered
//   UW_RESET            also when the input ends without close_notify, since it may have been cut short
//
// After a write that ended early, up to 16 KiB of what `written` counts may be waiting for room. The next
// read, write or half-close sends that first. uw_tcp_close sends it, and close_notify, only if there is room.
//
// Each call is for any fiber or thread. It can give UW_NO_MEMORY, UW_STALE_HANDLE, UW_WRONG_CONTEXT in a
// notify, and UW_INVALID_ARGUMENT for a NULL that is needed. `reason` may be NULL, and is empty after UW_OK.
#pragma once

#include <unweave/tcp.h>

// A context: what a client or a server trusts, and what it presents. Any number of connections may share one.
typedef struct uw_tls {
    uint64_t id;
} uw_tls;

// Why something failed, for a person to read.
typedef struct uw_tls_reason {
    char text[256];
} uw_tls_reason;

// PEM, from a file or from a string. Set one, or neither where it is optional. It is read during the call.
typedef struct uw_pem {
    const char *path, *text;
} uw_pem;

typedef struct uw_tls_client_settings {
    uw_pem roots;            // what to trust, in place of the system's roots
    uw_pem certificate, key; // for a server that asks for them
    // Takes any certificate for any name, so whoever is on the path can read and change everything.
    bool dangerously_trusts_anyone;
} uw_tls_client_settings;

typedef struct uw_tls_server_settings {
    uw_pem certificate;  // its own, and then the intermediate ones
    uw_pem key;          // with no passphrase
    uw_pem client_roots; // if given, each client needs a certificate that leads to one of these
} uw_tls_server_settings;

// uw_tls_new_client(&settings, &tls, &reason). A client's `settings` may be NULL. The caller frees `*tls`,
// which is zeroed on failure: UW_NOT_FOUND, UW_DENIED or UW_IO_ERROR for a file, and UW_INVALID_ARGUMENT for
// PEM that is malformed, or a key that is not the certificate's. These block the thread while they read.
#define uw_tls_new_client(...) uw_tls_new_client_at(__VA_ARGS__, UW_HERE)
#define uw_tls_new_server(...) uw_tls_new_server_at(__VA_ARGS__, UW_HERE)
uw_status uw_tls_new_client_at(const uw_tls_client_settings *settings, uw_tls *tls, uw_tls_reason *reason,
                               uw_origin origin);
uw_status uw_tls_new_server_at(const uw_tls_server_settings *settings, uw_tls *tls, uw_tls_reason *reason,
                               uw_origin origin);

// The listeners and connections that it has secured go on as they were.
uw_status uw_tls_free(uw_tls tls);

static inline void uw_tls_leave_scope_(const uw_tls *tls) {
    uw_tls_free(*tls);
}

// Secures each connection that is accepted from now on. UW_INVALID_ARGUMENT for a client's context, and
// UW_BUSY if the listener has been secured already.
uw_status uw_tls_secure_listener(uw_tls tls, uw_listener listener);

// Secures a connection, on the context's side. It may still be connecting, or have carried plain text, as for
// STARTTLS, but no read or write may be under way. It never waits. After a failure the connection is as it
// was, so do not go on in plain text: UW_BUSY if it has been secured already, and UW_CLOSED after a
// half-close.
//
// `host` has to be among the alternative names of the server's certificate: a DNS name in ASCII, which is
// also sent to the server, or an IP address with no brackets. NULL stands for the peer's IP address, and is
// what a server passes. Anything else gives UW_INVALID_ARGUMENT.
uw_status uw_tls_secure(uw_tls tls, uw_tcp tcp, const char *host);

// uw_tls_connect(tls, address, host, &tcp, &reason, timeout_ns, cancel) connects as a client and finishes the
// handshake. The caller closes `*tcp`, which is zeroed on failure.
#define uw_tls_connect(...) uw_tls_connect_at(__VA_ARGS__, UW_HERE)
uw_status uw_tls_connect_at(uw_tls tls, uw_address address, const char *host, uw_tcp *tcp,
                            uw_tls_reason *reason, uint64_t timeout_ns, uw_token cancel, uw_origin origin);

// Why a call on the connection gave `status`. Where TLS has nothing to add, that is the status's name.
uw_tls_reason uw_tls_explain(uw_tcp tcp, uw_status status);
