// These run in the folder of test_tls.py's certificates.
#pragma once

#include "../tcp/tcp_case.h"

static inline uw_tls new_client(void) {
    uw_tls tls;
    OK(uw_tls_new_client(&(uw_tls_client_settings){.roots.path = "root.pem"}, &tls, NULL));
    return tls;
}

static inline uw_tls new_server(void) {
    uw_tls tls;
    OK(uw_tls_new_server(&(uw_tls_server_settings){.certificate.path = "good.pem", .key.path = "good.key"},
                         &tls, NULL));
    return tls;
}

// The handshake is still to come, and both contexts are gone before it.
static inline struct pair secure(struct pair pair) {
    UW_SCOPED(uw_tls) client = new_client();
    UW_SCOPED(uw_tls) server = new_server();
    OK(uw_tls_secure(client, pair.client, "localhost"));
    OK(uw_tls_secure(server, pair.server, NULL));
    return pair;
}

// One thread takes both sides in turn.
static inline struct pair shake_hands(struct pair pair) {
    for (uw_status client = UW_TIMED_OUT, server = UW_TIMED_OUT; client || server;) {
        assert((!client || client == UW_TIMED_OUT) && (!server || server == UW_TIMED_OUT));
        client = uw_tcp_establish(pair.client, 0, UW_NO_TOKEN);
        server = uw_tcp_establish(pair.server, 0, UW_NO_TOKEN);
    }
    return pair;
}

static inline struct pair established_pair(void) {
    return shake_hands(secure(connect_pair()));
}
