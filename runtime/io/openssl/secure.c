#include "io/openssl/adapter.h"

#include <arpa/inet.h>
#include <openssl/x509v3.h>
#include <stdlib.h>
#include <string.h>

#include "io/socket.h"

enum { LONGEST_NAME = 253, IPV4_SIZE = 4, IPV6_SIZE = 16 };

// ---- Servers

struct greeter {
    struct uw_layer layer;
    SSL_CTX *context;
};

static struct uw_layer *make_server(struct uw_socket *socket, const void *context) {
    UW_ENTER_OPENSSL;
    SSL *ssl = SSL_new((SSL_CTX *)context);
    if (ssl) SSL_set_accept_state(ssl);
    return uw_tls_session_new(ssl, socket);
}

static struct uw_layer *greet(struct uw_layer *greeter, struct uw_socket *socket) {
    return make_server(socket, ((struct greeter *)greeter)->context);
}

static void free_greeter(struct uw_layer *greeter, bool is_orderly) {
    (void)is_orderly;
    SSL_CTX_free(((struct greeter *)greeter)->context);
    free(greeter);
}

static struct uw_layer *make_greeter(struct uw_socket *socket, const void *context) {
    static const struct uw_layer_kind kind = {.accept = greet, .free = free_greeter};
    (void)socket;
    struct greeter *greeter = malloc(sizeof *greeter);
    if (!greeter) return NULL;
    *greeter = (struct greeter){{&kind}, (SSL_CTX *)context};
    SSL_CTX_up_ref(greeter->context);
    return &greeter->layer;
}

uw_status uw_tls_secure_listener(uw_tls tls, uw_listener listener) {
    SSL_CTX *context;
    bool is_server;
    uw_status status = uw_tls_hold(tls, &context, &is_server);
    if (status) return status;
    status = is_server ? uw_listener_add_layer(listener, make_greeter, context) : UW_INVALID_ARGUMENT;
    SSL_CTX_free(context);
    return status;
}

// ---- Clients

struct client {
    SSL_CTX *context;
    char name[LONGEST_NAME + 1]; // if it is empty, the certificate has to name the address
    uw_address address;
};

// To OpenSSL an empty name means no check at all, and a leading dot any name below it. Certificates and SNI
// leave out a final dot.
static bool parse_host(const char *host, struct client *client) {
    client->address.is_ipv6 = strchr(host, ':');
    if (inet_pton(client->address.is_ipv6 ? AF_INET6 : AF_INET, host, client->address.bytes) == 1)
        return true;
    size_t length = strspn(host, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.");
    if (!length || host[length] || host[0] == '.' || strstr(host, "..")) return false;
    length -= host[length - 1] == '.';
    if (length <= LONGEST_NAME) memcpy(client->name, host, length);
    return length <= LONGEST_NAME;
}

// By default OpenSSL would fall back on the subject's common name, which RFC 9110 forbids (section 4.3.4).
static bool expect_host(SSL *ssl, const struct client *client) {
    X509_VERIFY_PARAM *checks = SSL_get0_param(ssl);
    if (!*client->name)
        return X509_VERIFY_PARAM_set1_ip(checks, client->address.bytes,
                                         client->address.is_ipv6 ? IPV6_SIZE : IPV4_SIZE);
    X509_VERIFY_PARAM_set_hostflags(checks, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS |
                                                X509_CHECK_FLAG_NEVER_CHECK_SUBJECT);
    return X509_VERIFY_PARAM_set1_host(checks, client->name, 0) &&
           SSL_set_tlsext_host_name(ssl, client->name);
}

static struct uw_layer *make_client(struct uw_socket *socket, const void *argument) {
    const struct client *client = argument;
    UW_ENTER_OPENSSL;
    SSL *ssl = SSL_new(client->context);
    if (!ssl || !expect_host(ssl, client)) {
        SSL_free(ssl);
        return NULL;
    }
    SSL_set_connect_state(ssl);
    return uw_tls_session_new(ssl, socket);
}

static uw_status secure_client(SSL_CTX *context, uw_tcp tcp, const char *host) {
    struct client client = {.context = context};
    if (host && !parse_host(host, &client)) return UW_INVALID_ARGUMENT;
    uw_status status = host ? UW_OK : uw_tcp_peer_address(tcp, &client.address);
    return status ? status : uw_tcp_add_layer(tcp, make_client, &client);
}

uw_status uw_tls_secure(uw_tls tls, uw_tcp tcp, const char *host) {
    SSL_CTX *context;
    bool is_server;
    uw_status status = uw_tls_hold(tls, &context, &is_server);
    if (status) return status;
    status = !is_server ? secure_client(context, tcp, host)
             : host     ? UW_INVALID_ARGUMENT
                        : uw_tcp_add_layer(tcp, make_server, context);
    SSL_CTX_free(context);
    return status;
}

// Nothing is sent for a call that is wrong in itself.
static uw_status check_connect(uw_tls tls, const char *host, uw_tls_reason *reason) {
    SSL_CTX *context;
    bool is_server;
    uw_status status = uw_tls_hold(tls, &context, &is_server);
    if (status) return uw_tls_name_status(reason, status);
    SSL_CTX_free(context);
    if (is_server) return uw_tls_blame(reason, UW_INVALID_ARGUMENT, "the context is a server's");
    if (!host || parse_host(host, &(struct client){0})) return UW_OK;
    return uw_tls_blame(reason, UW_INVALID_ARGUMENT, "the host is neither a DNS name nor an IP address");
}

// The connection is the runtime's until it is handed over, so an exit on the way closes it with no warning.
uw_status uw_tls_connect_at(uw_tls tls, uw_address address, const char *host, uw_tcp *tcp,
                            uw_tls_reason *reason, uint64_t timeout_ns, uw_token cancel, uw_origin origin) {
    if (!tcp) return uw_tls_name_status(reason, UW_INVALID_ARGUMENT);
    uw_tcp made = *tcp = (uw_tcp){0};
    uw_status status = check_connect(tls, host, reason);
    if (status) return status;
    status = uw_socket_begin_connect(&address, &made.id);
    if (!status) status = uw_tls_secure(tls, made, host);
    if (!status) status = uw_tcp_establish(made, timeout_ns, cancel);
    if (status) {
        if (reason) *reason = uw_tls_explain(made, status);
        uw_tcp_close(made);
        return status;
    }
    uw_socket_hand_over(made.id, origin);
    *tcp = made;
    return uw_tls_name_status(reason, UW_OK);
}

uw_tls_reason uw_tls_explain(uw_tcp tcp, uw_status status) {
    uw_tls_reason reason;
    uw_tls_blame(&reason, status, "%s", uw_status_name(status));
    struct uw_socket_state *socket;
    struct uw_layer *layer;
    if (uw_socket_use(&uw_connection_kind, tcp.id, &socket, &layer)) return reason;
    if (layer) uw_tls_session_explain(layer, status, &reason);
    uw_socket_end_use(socket);
    return reason;
}
