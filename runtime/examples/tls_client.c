// Asks an HTTPS server for its front page, and prints the whole answer. Link with -lssl -lcrypto.
// Usage: tls_client ADDRESS HOST [ROOTS.pem]. HOST is what the server's certificate has to name.
#include <unweave/unweave.h>

#define PATIENCE_NS (10 * UW_SECOND)

// `host` fits, since the connect has taken it.
static uw_status fetch(uw_tcp tcp, const char *host) {
    char buffer[1024];
    size_t size = (size_t)uw_snprintf(buffer, sizeof buffer, "GET / HTTP/1.0\r\nHost: %s\r\n\r\n", host);
    uw_status status = uw_tcp_write(tcp, buffer, size, NULL, PATIENCE_NS, UW_NO_TOKEN);
    while (!status && !(status = uw_tcp_read(tcp, buffer, sizeof buffer, &size, PATIENCE_NS, UW_NO_TOKEN)))
        uw_printf("%.*s", (int)size, buffer);
    return status == UW_CLOSED ? UW_OK : status;
}

int main(int argc, char **argv) {
    uw_address address;
    if (argc < 3 || argc > 4 || uw_address_parse(argv[1], &address)) {
        uw_printf("usage: tls_client ADDRESS HOST [ROOTS.pem]\n");
        return 2;
    }
    uw_tls_reason reason;
    UW_SCOPED(uw_tls) tls;
    UW_SCOPED(uw_tcp) tcp = {0};
    uw_status status =
        uw_tls_new_client(&(uw_tls_client_settings){.roots.path = argc > 3 ? argv[3] : NULL}, &tls, &reason);
    if (!status) status = uw_tls_connect(tls, address, argv[2], &tcp, &reason, PATIENCE_NS, UW_NO_TOKEN);
    if (!status && (status = fetch(tcp, argv[2]))) reason = uw_tls_explain(tcp, status);
    if (status) uw_printf("%s\n", reason.text);
    return status != UW_OK;
}
