#include "io/openssl/adapter.h"

#include <errno.h>

#include "base/lock.h"
#include "base/services.h"
#include "lifecycle/registry.h"

struct context {
    struct uw_resource resource;
    SSL_CTX *openssls; // counted, so each listener and connection keeps it alive
    bool is_server;
};

// What either side's settings come to.
struct recipe {
    bool is_server, trusts_anyone;
    uw_pem roots, certificate, key;
};

static void sweep(uint64_t handle) {
    uw_tls_free((uw_tls){handle});
}

static const struct uw_resource_kind kind = {.name = "TLS context", .close = sweep};

// ---- PEM. `role` is the setting's name.

static bool is_given(uw_pem pem) {
    return pem.path || pem.text;
}

static uw_status reject(uw_pem pem, const char *role, uw_status status, const char *why,
                        uw_tls_reason *reason) {
    return pem.path ? uw_tls_blame(reason, status, "%s: %s: %s", role, why, pem.path)
                    : uw_tls_blame(reason, status, "%s: %s", role, why);
}

static uw_status open_pem(uw_pem pem, const char *role, BIO **bio, uw_tls_reason *reason) {
    if (!pem.path == !pem.text)
        return uw_tls_blame(reason, UW_INVALID_ARGUMENT, "%s: needs either a path or a text", role);
    if ((*bio = pem.path ? BIO_new_file(pem.path, "re") : BIO_new_mem_buf(pem.text, -1))) return UW_OK;
    int error = ERR_SYSTEM_ERROR(ERR_peek_error()) ? ERR_GET_REASON(ERR_peek_error()) : ENOMEM;
    uw_status status = error == ENOENT || error == ENOTDIR                     ? UW_NOT_FOUND
                       : error == EACCES || error == EPERM                     ? UW_DENIED
                       : error == ENOMEM || error == EMFILE || error == ENFILE ? UW_NO_MEMORY
                                                                               : UW_IO_ERROR;
    return reject(pem, role, status, uw_status_name(status), reason);
}

// Without this OpenSSL would ask at the terminal.
static int refuse_passphrase(char *buffer, int capacity, int is_writing, void *was_asked) {
    (void)buffer, (void)capacity, (void)is_writing;
    *(bool *)was_asked = true;
    return -1;
}

// After UW_OK there is at least one. The caller frees `*certificates` either way.
static uw_status read_certificates(uw_pem pem, const char *role, STACK_OF(X509) * *certificates,
                                   uw_tls_reason *reason) {
    if (!(*certificates = sk_X509_new_null())) return uw_tls_name_status(reason, UW_NO_MEMORY);
    BIO *bio;
    uw_status status = open_pem(pem, role, &bio, reason);
    if (status) return status;
    X509 *next;
    while ((next = PEM_read_bio_X509_AUX(bio, NULL, refuse_passphrase, &(bool){false})))
        if (!sk_X509_push(*certificates, next)) break;
    unsigned long error = ERR_peek_last_error();
    ERR_clear_error();
    BIO_free(bio);
    if (next) {
        X509_free(next);
        return uw_tls_name_status(reason, UW_NO_MEMORY);
    }
    if (ERR_GET_LIB(error) != ERR_LIB_PEM || ERR_GET_REASON(error) != PEM_R_NO_START_LINE)
        return reject(pem, role, UW_INVALID_ARGUMENT, "a certificate is malformed", reason);
    return sk_X509_num(*certificates)
               ? UW_OK
               : reject(pem, role, UW_INVALID_ARGUMENT, "no certificate in PEM", reason);
}

static uw_status read_key(uw_pem pem, EVP_PKEY **key, uw_tls_reason *reason) {
    BIO *bio;
    uw_status status = open_pem(pem, "key", &bio, reason);
    if (status) return status;
    bool is_locked = false;
    *key = PEM_read_bio_PrivateKey(bio, NULL, refuse_passphrase, &is_locked);
    BIO_free(bio);
    const char *why = is_locked ? "needs a passphrase" : "no private key in PEM";
    return *key ? UW_OK : reject(pem, "key", UW_INVALID_ARGUMENT, why, reason);
}

// ---- Contexts

static uw_status present(SSL_CTX *context, const struct recipe *recipe, uw_tls_reason *reason) {
    STACK_OF(X509) * chain;
    EVP_PKEY *key = NULL;
    uw_status status = read_certificates(recipe->certificate, "certificate", &chain, reason);
    if (!status) status = read_key(recipe->key, &key, reason);
    X509 *own = status ? NULL : sk_X509_shift(chain);
    if (!status && !X509_check_private_key(own, key))
        status = reject(recipe->key, "key", UW_INVALID_ARGUMENT, "not the certificate's", reason);
    if (!status && !SSL_CTX_use_cert_and_key(context, own, key, chain, 1))
        status =
            reject(recipe->certificate, "certificate", UW_INVALID_ARGUMENT, uw_openssl_error_text(), reason);
    X509_free(own);
    EVP_PKEY_free(key);
    sk_X509_pop_free(chain, X509_free);
    return status;
}

// Each is trusted as it stands, whether or not it signed itself. A server tells its clients their names.
static uw_status trust(SSL_CTX *context, const struct recipe *recipe, uw_tls_reason *reason) {
    STACK_OF(X509) * roots;
    X509_STORE *store = SSL_CTX_get_cert_store(context);
    uw_status status =
        read_certificates(recipe->roots, recipe->is_server ? "client_roots" : "roots", &roots, reason);
    for (int i = 0; !status && i < sk_X509_num(roots); i++) {
        X509 *root = sk_X509_value(roots, i);
        if (!X509_STORE_add_cert(store, root) || (recipe->is_server && !SSL_CTX_add_client_CA(context, root)))
            status = uw_tls_name_status(reason, UW_NO_MEMORY);
    }
    X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
    sk_X509_pop_free(roots, X509_free);
    return status;
}

// There are no tickets: a client that only writes would leave them unread, and its close would be a reset.
// The system's configuration may ask for a newer version than we do.
static void set_rules(SSL_CTX *context) {
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_mode(context,
                     SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_RELEASE_BUFFERS | SSL_MODE_NO_AUTO_CHAIN);
    SSL_CTX_set_read_ahead(context, 1);
}

static uw_status configure(SSL_CTX *context, const struct recipe *recipe, uw_tls_reason *reason) {
    set_rules(context);
    bool has_roots = is_given(recipe->roots),
         verifies = recipe->is_server ? has_roots : !recipe->trusts_anyone;
    SSL_CTX_set_verify(context,
                       verifies ? SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT : SSL_VERIFY_NONE, NULL);
    if (verifies && !has_roots && !SSL_CTX_set_default_verify_paths(context))
        return uw_tls_blame(reason, UW_IO_ERROR, "the system's roots: %s", uw_openssl_error_text());
    uw_status status = has_roots ? trust(context, recipe, reason) : UW_OK;
    bool presents = recipe->is_server || is_given(recipe->certificate) || is_given(recipe->key);
    return !status && presents ? present(context, recipe, reason) : status;
}

static uw_status make(const struct recipe *recipe, uw_tls *tls, uw_tls_reason *reason, uw_origin origin) {
    if (!tls) return uw_tls_name_status(reason, UW_INVALID_ARGUMENT);
    tls->id = 0;
    if (!uw_require_services("makes a TLS context")) return uw_tls_name_status(reason, UW_WRONG_CONTEXT);
    UW_ENTER_OPENSSL;
    SSL_CTX *openssls = SSL_CTX_new(recipe->is_server ? TLS_server_method() : TLS_client_method());
    if (!openssls)
        return uw_tls_blame(reason, UW_NO_MEMORY, "OpenSSL cannot start: %s", uw_openssl_error_text());
    uw_status status = configure(openssls, recipe, reason);
    struct context *context = status ? NULL : uw_resource_new(&kind, sizeof *context, 0, origin);
    if (!context) {
        SSL_CTX_free(openssls);
        return status ? status : uw_tls_name_status(reason, UW_NO_MEMORY);
    }
    context->openssls = openssls;
    context->is_server = recipe->is_server;
    tls->id = context->resource.handle;
    return uw_tls_name_status(reason, UW_OK);
}

uw_status uw_tls_new_client_at(const uw_tls_client_settings *settings, uw_tls *tls, uw_tls_reason *reason,
                               uw_origin origin) {
    uw_tls_client_settings given = settings ? *settings : (uw_tls_client_settings){0};
    struct recipe recipe = {false, given.dangerously_trusts_anyone, given.roots, given.certificate,
                            given.key};
    return make(&recipe, tls, reason, origin);
}

uw_status uw_tls_new_server_at(const uw_tls_server_settings *settings, uw_tls *tls, uw_tls_reason *reason,
                               uw_origin origin) {
    uw_tls_server_settings given = settings ? *settings : (uw_tls_server_settings){0};
    struct recipe recipe = {true, false, given.client_roots, given.certificate, given.key};
    return make(&recipe, tls, reason, origin);
}

uw_status uw_tls_free(uw_tls tls) {
    if (!tls.id) return UW_STALE_HANDLE;
    if (!uw_require_services("frees a TLS context")) return UW_WRONG_CONTEXT;
    struct context *context = uw_resource_close(&kind, tls.id);
    if (!context) return uw_resource_refuse_free(&kind, tls.id);
    UW_ENTER_OPENSSL;
    SSL_CTX_free(context->openssls);
    uw_release(context);
    return UW_OK;
}

uw_status uw_tls_hold(uw_tls tls, SSL_CTX **openssls, bool *is_server) {
    if (!uw_require_services("uses a TLS context")) return UW_WRONG_CONTEXT;
    uw_lock();
    const struct context *context = uw_resource_find(&kind, tls.id);
    if (context) {
        SSL_CTX_up_ref(*openssls = context->openssls);
        *is_server = context->is_server;
    }
    uw_unlock();
    return context ? UW_OK : UW_STALE_HANDLE;
}
