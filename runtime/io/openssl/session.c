// One connection's TLS. Calls take turns under its lock, and none waits while it has that.
#include "io/openssl/adapter.h"

#include <pthread.h>
#include <stdlib.h>

enum { RECEIVES_PER_CALL = 16, RECORDS_PER_CALL = 4 };

struct session {
    struct uw_layer layer;
    pthread_mutex_t lock;
    SSL *ssl;
    struct uw_wire wire;
    atomic_bool is_sound; // established, and with no failure; it is also read without the lock
    bool has_said_goodbye, has_heard_goodbye; // close_notify
    bool is_input_awaited;                    // or was, at some time since the last rousing
    uw_status failure;
    const char *reason, *detail; // both static
};

struct transfer {
    union {
        void *buffer;
        const char *bytes;
    };
    size_t size;
};

static uw_status fail(struct session *session, uw_status status, const char *reason, const char *detail) {
    atomic_store_explicit(&session->is_sound, false, memory_order_relaxed);
    session->reason = reason;
    session->detail = detail;
    return session->failure = status;
}

static bool is_about_certificate(int alert) {
    return (alert >= SSL_AD_BAD_CERTIFICATE && alert <= SSL_AD_CERTIFICATE_UNKNOWN) ||
           alert == SSL_AD_UNKNOWN_CA || alert == SSL_AD_CERTIFICATE_REQUIRED;
}

static uw_status fail_as_anonymous(struct session *session) {
    return fail(session, UW_UNTRUSTED, "the peer has no certificate", "");
}

static uw_status fail_as_openssl_says(struct session *session) {
    unsigned long error = ERR_peek_last_error();
    int code = ERR_GET_LIB(error) == ERR_LIB_SSL ? ERR_GET_REASON(error) : 0;
    if (code == SSL_R_CERTIFICATE_VERIFY_FAILED)
        return fail(session, UW_UNTRUSTED, "the peer's certificate is not trusted: ",
                    X509_verify_cert_error_string(SSL_get_verify_result(session->ssl)));
    if (code == SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE) return fail_as_anonymous(session);
    if (is_about_certificate(code - SSL_AD_REASON_OFFSET))
        return fail(session, UW_UNTRUSTED, "the peer does not trust us: ", uw_openssl_error_text());
    return fail(session, ERR_GET_REASON(error) == ERR_R_MALLOC_FAILURE ? UW_NO_MEMORY : UW_PROTOCOL_ERROR,
                "TLS failed: ", uw_openssl_error_text());
}

// OpenSSL wants more input. The platform may have told a failure to a send, and then its input only ends.
static uw_status await_input(struct session *session, struct uw_progress *progress) {
    const struct uw_wire *wire = &session->wire;
    uw_status input_end = wire->input_end, output_end = wire->output_end;
    if (!input_end && !wire->is_empty) {
        progress->has_unblocked_others = true; // it has had its share, and no edge need come
    } else if (output_end && output_end != UW_CLOSED) {
        return fail(session, output_end, NULL, NULL);
    } else if (input_end == UW_CLOSED) {
        return fail(session, UW_RESET, "the peer left ",
                    SSL_is_init_finished(session->ssl) ? "without close_notify" : "during the handshake");
    } else if (input_end) {
        return fail(session, input_end, NULL, NULL);
    }
    session->is_input_awaited = true;
    progress->awaited = wire->backlog ? UW_EITHER : UW_INPUT; // the peer may need ours before it can answer
    return UW_PENDING;
}

static uw_status await_room(struct session *session, struct uw_progress *progress) {
    progress->awaited = UW_OUTPUT;
    return uw_wire_flush(&session->wire);
}

// Anyone could have forged a close_notify that comes this early.
static uw_status finish_handshake(struct session *session, struct uw_progress *progress) {
    int error = SSL_get_error(session->ssl, SSL_do_handshake(session->ssl));
    if (error == SSL_ERROR_WANT_READ) return await_input(session, progress);
    if (error == SSL_ERROR_ZERO_RETURN)
        return fail(session, UW_RESET, "the peer left ", "during the handshake");
    return error ? fail_as_openssl_says(session) : UW_OK;
}

// ---- The steps, each under the lock

typedef uw_status step(struct session *session, struct transfer transfer, struct uw_progress *progress);

// The system's configuration may allow anonymous ciphers, with which OpenSSL has nothing to verify, and
// passes.
static uw_status shake_hands(struct session *session, struct transfer unused, struct uw_progress *progress) {
    (void)unused;
    if (atomic_load_explicit(&session->is_sound, memory_order_relaxed)) return UW_OK;
    uw_wire_flush(&session->wire);
    uw_status status = finish_handshake(session, progress);
    if (status) return status;
    if (SSL_get_verify_mode(session->ssl) && !SSL_get0_peer_certificate(session->ssl))
        return fail_as_anonymous(session);
    if (await_room(session, progress) == UW_PENDING) return UW_PENDING;
    atomic_store_explicit(&session->is_sound, true, memory_order_relaxed);
    return UW_OK;
}

static uw_status decrypt(struct session *session, struct transfer transfer, struct uw_progress *progress) {
    uw_wire_flush(&session->wire);
    if (session->has_heard_goodbye) return UW_CLOSED;
    if (SSL_read_ex(session->ssl, transfer.buffer, transfer.size, &progress->size)) return UW_OK;
    progress->size = 0;
    int error = SSL_get_error(session->ssl, 0);
    if (error == SSL_ERROR_WANT_READ) return await_input(session, progress);
    session->has_heard_goodbye = error == SSL_ERROR_ZERO_RETURN;
    return session->has_heard_goodbye ? UW_CLOSED : fail_as_openssl_says(session);
}

// A record cannot be taken back, so it counts as written once it is made. The next waits until it has gone.
static uw_status encrypt(struct session *session, struct transfer transfer, struct uw_progress *progress) {
    if (session->has_said_goodbye) return UW_CLOSED;
    uw_status status = await_room(session, progress);
    for (int i = 0; i < RECORDS_PER_CALL && !status && progress->size < transfer.size; i++) {
        size_t left = transfer.size - progress->size, taken;
        if (!SSL_write_ex(session->ssl, transfer.bytes + progress->size, left, &taken))
            return SSL_get_error(session->ssl, 0) == SSL_ERROR_WANT_READ ? await_input(session, progress)
                                                                         : fail_as_openssl_says(session);
        status = session->wire.output_end;
        if (!status) progress->size += taken;
        if (!status && session->wire.backlog) status = UW_PENDING;
    }
    return status;
}

// A ticket of which only some records have come counts as a handshake, and SSL_shutdown fails during one.
static uw_status say_goodbye(struct session *session, struct transfer unused, struct uw_progress *progress) {
    (void)unused;
    if (session->wire.output_end == UW_CLOSED) return UW_OK;
    if (!session->has_said_goodbye) {
        uw_status status = await_room(session, progress);
        if (!status && SSL_in_init(session->ssl)) status = finish_handshake(session, progress);
        if (status) return status;
        if (SSL_shutdown(session->ssl) < 0) return fail_as_openssl_says(session);
        session->has_said_goodbye = true;
    }
    uw_status status = await_room(session, progress);
    if (!status) session->wire.output_end = UW_CLOSED;
    return status;
}

// ---- The layer

// What other calls may be waiting for. One that changes it may have used up the edge that they would have
// had.
static unsigned situation_of(const struct session *session) {
    return (unsigned)session->failure << 3 | (unsigned)session->has_heard_goodbye << 2 |
           (unsigned)(session->wire.backlog != NULL) << 1 |
           atomic_load_explicit(&session->is_sound, memory_order_relaxed);
}

static uw_status take_turn(struct uw_layer *layer, step *step, struct transfer transfer,
                           struct uw_progress *progress) {
    struct session *session = (struct session *)layer;
    UW_ENTER_OPENSSL;
    pthread_mutex_lock(&session->lock);
    unsigned situation = situation_of(session);
    session->wire.is_empty = progress->is_drained;
    session->wire.was_short = false;
    session->wire.receives_left = RECEIVES_PER_CALL;
    uw_status status = session->failure ? session->failure : step(session, transfer, progress);
    progress->is_drained = session->wire.is_empty || session->wire.was_short;
    bool leaves_input =
        step == decrypt && !status && session->is_input_awaited && SSL_has_pending(session->ssl);
    if (leaves_input) session->is_input_awaited = false;
    progress->has_unblocked_others |= leaves_input || situation_of(session) != situation;
    pthread_mutex_unlock(&session->lock);
    return status;
}

static uw_status establish(struct uw_layer *layer, struct uw_progress *progress) {
    if (atomic_load_explicit(&((struct session *)layer)->is_sound, memory_order_relaxed)) return UW_OK;
    return take_turn(layer, shake_hands, (struct transfer){0}, progress);
}

static uw_status receive(struct uw_layer *layer, void *buffer, size_t capacity,
                         struct uw_progress *progress) {
    return take_turn(layer, decrypt, (struct transfer){.buffer = buffer, .size = capacity}, progress);
}

static uw_status transmit(struct uw_layer *layer, const void *bytes, size_t size,
                          struct uw_progress *progress) {
    return take_turn(layer, encrypt, (struct transfer){.bytes = bytes, .size = size}, progress);
}

static uw_status half_close(struct uw_layer *layer, struct uw_progress *progress) {
    return take_turn(layer, say_goodbye, (struct transfer){0}, progress);
}

// The read takes the peer's tickets and close_notify, which the program cannot know of. Left unread, they
// would turn the close into a reset.
static void free_session(struct uw_layer *layer, bool is_orderly) {
    struct session *session = (struct session *)layer;
    if (is_orderly && atomic_load_explicit(&session->is_sound, memory_order_relaxed)) {
        half_close(layer, &(struct uw_progress){0});
        receive(layer, &(char){0}, 1, &(struct uw_progress){0});
    }
    UW_ENTER_OPENSSL;
    SSL_free(session->ssl);
    pthread_mutex_destroy(&session->lock);
    free(session->wire.backlog);
    free(session);
}

static const struct uw_layer_kind kind = {.establish = establish,
                                          .receive = receive,
                                          .send = transmit,
                                          .half_close = half_close,
                                          .free = free_session};

struct uw_layer *uw_tls_session_new(SSL *ssl, struct uw_socket *socket) {
    struct session *session = ssl ? malloc(sizeof *session) : NULL;
    BIO *bio = session ? uw_wire_new_bio(&session->wire) : NULL;
    if (!bio) {
        SSL_free(ssl);
        free(session);
        return NULL;
    }
    *session = (struct session){.layer = {&kind}, .ssl = ssl, .wire = {.socket = socket}};
    pthread_mutex_init(&session->lock, NULL);
    SSL_set_bio(ssl, bio, bio);
    return &session->layer;
}

void uw_tls_session_explain(struct uw_layer *layer, uw_status status, uw_tls_reason *reason) {
    if (layer->kind != &kind) return;
    struct session *session = (struct session *)layer;
    pthread_mutex_lock(&session->lock);
    if (session->failure == status && session->reason)
        uw_tls_blame(reason, status, "%s%s", session->reason, session->detail);
    pthread_mutex_unlock(&session->lock);
}
