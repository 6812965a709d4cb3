// Answers each request with a greeting, over TLS, until Ctrl-C. Link with -lssl -lcrypto.
// Usage: https_server CERTIFICATE.pem KEY.pem [ADDRESS]. The default is 127.0.0.1 and a free port.
#include <unweave/unweave.h>

static uw_status greet(uw_http_request *request, void *unused) {
    static const char greeting[] = "Hello over TLS!\n";
    static const uw_http_header plain_text = {"Content-Type", "text/plain"};
    (void)unused;
    return uw_http_respond(request, &(uw_http_response){.headers = &plain_text, .header_count = 1}, greeting,
                           sizeof greeting - 1);
}

// With a handler, Ctrl-C only cancels the root token, and so requests in flight can finish.
static void on_break(void *unused) {
    (void)unused;
}

static uw_status serve(uw_tls tls, uw_address address) {
    UW_SCOPED(uw_listener) listener;
    uw_status status = uw_tcp_listen(address, &listener);
    if (!status) status = uw_tls_secure_listener(tls, listener);
    if (!status) status = uw_listener_address(listener, &address);
    if (status) return status;
    uw_interrupt_install(on_break, NULL);
    uw_printf("listening on %s\n", uw_address_format(address).text);
    return uw_http_serve(listener, greet, NULL, NULL, UW_NO_TOKEN);
}

int main(int argc, char **argv) {
    uw_address address = uw_address_loopback(0);
    if (argc < 3 || argc > 4 || (argc > 3 && uw_address_parse(argv[3], &address))) {
        uw_printf("usage: https_server CERTIFICATE.pem KEY.pem [ADDRESS]\n");
        return 2;
    }
    uw_tls_reason reason;
    UW_SCOPED(uw_tls) tls;
    if (uw_tls_new_server(&(uw_tls_server_settings){.certificate.path = argv[1], .key.path = argv[2]}, &tls,
                          &reason)) {
        uw_printf("%s\n", reason.text);
        return 1;
    }
    uw_status status = serve(tls, address);
    if (status) uw_printf("%s: %s\n", uw_address_format(address).text, uw_status_name(status));
    return status != UW_OK;
}
