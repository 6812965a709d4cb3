// tls.h where there is no OpenSSL: on firmware and in the simulator. Linux's library has openssl/ in its
// place.
#include <unweave/tls.h>

#include <unweave/print.h>

static uw_status refuse(uw_tls_reason *reason) {
    if (reason) *reason = (uw_tls_reason){"this platform has no TLS"};
    return UW_UNSUPPORTED;
}

uw_status uw_tls_new_client_at(const uw_tls_client_settings *settings, uw_tls *tls, uw_tls_reason *reason,
                               uw_origin origin) {
    (void)settings, (void)origin;
    if (tls) tls->id = 0;
    return refuse(reason);
}

uw_status uw_tls_new_server_at(const uw_tls_server_settings *settings, uw_tls *tls, uw_tls_reason *reason,
                               uw_origin origin) {
    (void)settings;
    return uw_tls_new_client_at(NULL, tls, reason, origin);
}

uw_status uw_tls_free(uw_tls tls) {
    (void)tls;
    return UW_UNSUPPORTED;
}

uw_status uw_tls_secure_listener(uw_tls tls, uw_listener listener) {
    (void)tls, (void)listener;
    return UW_UNSUPPORTED;
}

uw_status uw_tls_secure(uw_tls tls, uw_tcp tcp, const char *host) {
    (void)tls, (void)tcp, (void)host;
    return UW_UNSUPPORTED;
}

uw_status uw_tls_connect_at(uw_tls tls, uw_address address, const char *host, uw_tcp *tcp,
                            uw_tls_reason *reason, uint64_t timeout_ns, uw_token cancel, uw_origin origin) {
    (void)tls, (void)address, (void)host, (void)timeout_ns, (void)cancel, (void)origin;
    if (tcp) tcp->id = 0;
    return refuse(reason);
}

uw_tls_reason uw_tls_explain(uw_tcp tcp, uw_status status) {
    (void)tcp;
    uw_tls_reason reason;
    uw_snprintf(reason.text, sizeof reason.text, "%s", uw_status_name(status));
    return reason;
}
