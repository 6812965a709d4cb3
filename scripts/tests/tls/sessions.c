// Both ends are in one program. This is linked with --wrap, so that a case can fill every socket.
#include "tls_case.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include "../tcp/faces.h"

static bool has_no_room;

uw_status __real_uw_platform_send(void *socket, const void *bytes, size_t size, size_t *sent);
uw_status __wrap_uw_platform_send(void *socket, const void *bytes, size_t size, size_t *sent) {
    return has_no_room ? UW_PENDING : __real_uw_platform_send(socket, bytes, size, sent);
}

CASE(threads_read_and_write_at_once, passes) {
    exchange_streams(secure(connect_pair()), false);
}

CASE(threads_of_fibers_read_and_write_at_once, passes) {
    exchange_streams(secure(connect_pair()), true);
}

THREAD(read_a_byte) {
    char byte;
    read_fully(*(uw_tcp *)argument, &byte, 1);
    return (void *)(intptr_t)byte;
}

// Whoever comes first empties the socket, and the others may never see an edge.
CASE(threads_share_one_record, passes) {
    struct pair pair = established_pair();
    for (int round = 0; round < 40; round++) {
        pthread_t readers[4];
        intptr_t bits = 0;
        for (int i = 0; i < 4; i++) readers[i] = spawn(read_a_byte, &pair.server);
        OK(uw_sleep(2 * UW_MILLISECOND, UW_NO_TOKEN));
        send_text(pair.client, "\x01\x02\x04\x08");
        for (int i = 0; i < 4; i++) bits |= (intptr_t)join(readers[i]);
        assert(bits == 15);
    }
    close_pair(pair);
}

THREAD(send_ping) {
    send_text(*(uw_tcp *)argument, "ping");
    return NULL;
}

THREAD(expect_pong) {
    expect_text(*(uw_tcp *)argument, "pong");
    return NULL;
}

// The reader may take the end of the handshake, for which the writer waits, and nothing follows that.
CASE(threads_share_a_handshake, passes) {
    for (int round = 0; round < 20; round++) {
        struct pair pair = secure(connect_pair());
        pthread_t reader = spawn(expect_pong, &pair.client), writer = spawn(send_ping, &pair.client);
        expect_text(pair.server, "ping");
        send_text(pair.server, "pong");
        join(reader);
        join(writer);
        close_pair(pair);
    }
}

static size_t write_until_full(uw_tcp tcp, uint64_t timeout_ns, uw_token cancel, uw_status expected) {
    size_t written;
    assert(uw_tcp_write(tcp, stream(), STREAM_SIZE, &written, timeout_ns, cancel) == expected);
    assert(written && written < STREAM_SIZE);
    return written;
}

// So the write after it is surely left with a record in hand.
static size_t fill(uw_tcp tcp) {
    size_t done = write_until_full(tcp, BRIEFLY, UW_TIMED_OUT);
    for (size_t written = 1; written; done += written)
        assert(uw_tcp_write(tcp, stream() + done, STREAM_SIZE - done, &written, BRIEFLY) == UW_TIMED_OUT);
    return done;
}

CASE(other_bytes_may_follow_a_write_that_timed_out, passes) {
    struct pair pair = established_pair();
    size_t written = fill(pair.client);
    pthread_t writer = spawn(send_ping, &pair.client);
    expect_stream(pair.server, written);
    expect_text(pair.server, "ping");
    join(writer);
    close_pair(pair);
}

struct cancelling {
    uw_tcp server;
    uw_token token;
};

THREAD(cancel_at_first_byte) {
    const struct cancelling *cancelling = argument;
    assert((char)(intptr_t)read_a_byte((void *)&cancelling->server) == stream()[0]);
    OK(uw_token_cancel(cancelling->token));
    return NULL;
}

THREAD(half_close) {
    OK(uw_tcp_half_close(*(uw_tcp *)argument, PATIENTLY));
    return NULL;
}

CASE(a_half_close_follows_a_write_that_was_cancelled, passes) {
    struct pair pair = established_pair();
    UW_SCOPED(uw_token) token = uw_token_new(UW_NO_TOKEN);
    stream();
    pthread_t canceller = spawn(cancel_at_first_byte, &(struct cancelling){pair.server, token});
    size_t rest = write_until_full(pair.client, UW_FOREVER, token, UW_CANCELLED) - 1;
    join(canceller);
    pthread_t closer = spawn(half_close, &pair.client);
    static char buffer[STREAM_SIZE];
    read_fully(pair.server, buffer, rest);
    assert(!memcmp(buffer, stream() + 1, rest) && end_of(pair.server) == UW_CLOSED);
    join(closer);
    close_pair(pair);
}

// The peer answers only when it has all that was counted as written, and the reader alone is there to send
// it.
CASE(threads_reader_sends_what_a_write_left, passes) {
    for (int is_there_first = 0; is_there_first < 2; is_there_first++) {
        struct pair pair = established_pair();
        pthread_t reader = is_there_first ? spawn(expect_pong, &pair.client) : 0;
        if (is_there_first) OK(uw_sleep(BRIEFLY));
        size_t written = fill(pair.client);
        if (!is_there_first) reader = spawn(expect_pong, &pair.client);
        OK(uw_sleep(BRIEFLY));
        expect_stream(pair.server, written);
        send_text(pair.server, "pong");
        join(reader);
        close_pair(pair);
    }
}

CASE(a_close_with_no_room_is_seen_as_a_cut, passes) {
    struct pair pair = established_pair();
    size_t written = fill(pair.client), done = 0;
    has_no_room = true; // a late acknowledgement could make some
    OK(uw_tcp_close(pair.client));
    has_no_room = false;
    static char buffer[STREAM_SIZE];
    uw_status status;
    for (size_t size; !(status = uw_tcp_read(pair.server, buffer, sizeof buffer, &size, PATIENTLY));)
        done += size;
    assert(status == UW_RESET && done < written && done + 16 * 1024 >= written);
    OK(uw_tcp_close(pair.server));
}

CASE(plain_text_comes_first_and_a_half_close_can_still_read, passes) {
    struct pair pair = connect_pair();
    send_text(pair.client, "STARTTLS\n");
    expect_text(pair.server, "STARTTLS\n");
    shake_hands(secure(pair));
    OK(uw_tcp_write(pair.client, NULL, 0, NULL, PATIENTLY));
    send_text(pair.client, "ping");
    for (int i = 0; i < 2; i++) OK(uw_tcp_half_close(pair.client, PATIENTLY));
    assert(uw_tcp_write(pair.client, "x", 1, NULL, PATIENTLY) == UW_CLOSED);
    expect_text(pair.server, "ping");
    for (int i = 0; i < 2; i++) assert(end_of(pair.server) == UW_CLOSED);
    send_text(pair.server, "pong");
    OK(uw_tcp_close(pair.server));
    expect_text(pair.client, "pong");
    assert(end_of(pair.client) == UW_CLOSED);
    OK(uw_tcp_close(pair.client));
}

// A reset would drop what the kernel has not sent yet.
CASE(an_unread_close_notify_does_not_make_a_close_a_reset, passes) {
    struct pair pair = established_pair();
    enum { SIZE = 512 * 1024 };
    OK(uw_tcp_half_close(pair.client, PATIENTLY));
    OK(uw_tcp_write(pair.server, stream(), SIZE, NULL, PATIENTLY));
    OK(uw_tcp_close(pair.server));
    expect_stream(pair.client, SIZE);
    assert(end_of(pair.client) == UW_CLOSED);
    OK(uw_tcp_close(pair.client));
}

CASE(a_closed_peer_raises_no_signal, passes) {
    signal(SIGPIPE, SIG_DFL);
    struct pair pair = established_pair();
    send_text(pair.server, "last words");
    OK(uw_tcp_close(pair.server));
    uw_status status;
    while (!(status = uw_tcp_write(pair.client, "x", 1, NULL, PATIENTLY))) continue;
    assert(status == UW_RESET);
    expect_text(pair.client, "last words");
    OK(uw_tcp_close(pair.client));
}

CASE(a_stalled_handshake_times_out_and_can_go_on, passes) {
    uw_address address = uw_address_loopback(0);
    UW_SCOPED(uw_listener) listener = listen_on(&address);
    UW_SCOPED(uw_tls) tls = new_client();
    size_t resources = (uw_loop_default(), uw_resource_count());
    uw_tcp tcp = {1};
    uw_tls_reason reason;
    assert(uw_tls_connect(tls, address, "localhost", &tcp, &reason, BRIEFLY) == UW_TIMED_OUT);
    assert(!tcp.id && !strcmp(reason.text, "timed out") && uw_resource_count() == resources);
    struct pair pair = secure(connect_pair());
    size_t written = 1;
    assert(uw_tcp_establish(pair.server, BRIEFLY) == UW_TIMED_OUT);
    assert(uw_tcp_write(pair.client, "x", 1, &written, BRIEFLY) == UW_TIMED_OUT && !written);
    shake_hands(pair);
    send_text(pair.client, "ping");
    expect_text(pair.server, "ping");
    close_pair(pair);
}

// A chain of about `size` bytes makes the server's first flight that long, and none of it can be sent.
static uw_status establish_with_no_room(size_t size, uint64_t timeout_ns, uw_token cancel) {
    UW_SCOPED_BLOCK char *own = NULL, *middle = NULL;
    size_t own_size, middle_size;
    OK(uw_file_read("good.pem", &own, &own_size));
    OK(uw_file_read("middle.pem", &middle, &middle_size));
    size_t copies = size / ((middle_size - 60) * 3 / 4); // without PEM's two marks and its base 64
    UW_SCOPED_BLOCK char *chain = uw_malloc(own_size + copies * middle_size + 1);
    for (char *end = stpcpy(chain, own); copies; copies--) end = stpcpy(end, middle);
    UW_SCOPED(uw_tls) client = new_client();
    UW_SCOPED(uw_tls) server;
    OK(uw_tls_new_server(&(uw_tls_server_settings){.certificate.text = chain, .key.path = "good.key"},
                         &server, NULL));
    struct pair pair = connect_pair();
    OK(uw_tls_secure(client, pair.client, NULL));
    OK(uw_tls_secure(server, pair.server, NULL));
    assert(uw_tcp_establish(pair.client, 0, UW_NO_TOKEN) == UW_TIMED_OUT);
    has_no_room = true;
    uw_status status = uw_tcp_establish(pair.server, timeout_ns, cancel);
    has_no_room = false;
    close_pair(pair);
    return status;
}

CASE(no_more_than_256_kib_wait_for_room, passes) {
    assert(establish_with_no_room(240 * 1024, BRIEFLY) == UW_TIMED_OUT);
    assert(establish_with_no_room(272 * 1024, PATIENTLY) == UW_PROTOCOL_ERROR);
}

// ---- A server that is OpenSSL alone, on memory, so that its records can be held back

enum { SMALLEST_RECORD = 512, RECORD_HEADER = 5, LARGEST_FLIGHT = 8192 };

static int pad_ticket(SSL *ssl, UNUSED void *data) {
    return SSL_SESSION_set1_ticket_appdata(SSL_get_session(ssl), stream(), SMALLEST_RECORD);
}

// Its one ticket takes two records.
static SSL *new_bare_server(void) {
    SSL_CTX *context = SSL_CTX_new(TLS_server_method());
    assert(SSL_CTX_use_certificate_chain_file(context, "good.pem") &&
           SSL_CTX_use_PrivateKey_file(context, "good.key", SSL_FILETYPE_PEM) &&
           SSL_CTX_set_max_send_fragment(context, SMALLEST_RECORD) && SSL_CTX_set_num_tickets(context, 1) &&
           SSL_CTX_set_session_ticket_cb(context, pad_ticket, NULL, NULL));
    SSL *ssl = SSL_new(context);
    SSL_CTX_free(context);
    SSL_set_bio(ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    SSL_set_accept_state(ssl);
    return ssl;
}

static void feed(SSL *ssl, uw_tcp tcp) {
    char bytes[LARGEST_FLIGHT];
    size_t size;
    OK(uw_tcp_read(tcp, bytes, sizeof bytes, &size, PATIENTLY));
    assert(BIO_write(SSL_get_rbio(ssl), bytes, (int)size) == (int)size);
}

static bool send_record(SSL *ssl, uw_tcp tcp) {
    unsigned char record[LARGEST_FLIGHT];
    if (BIO_read(SSL_get_wbio(ssl), record, RECORD_HEADER) <= 0) return false;
    int size = BIO_read(SSL_get_wbio(ssl), record + RECORD_HEADER, record[3] << 8 | record[4]);
    OK(uw_tcp_write(tcp, record, RECORD_HEADER + (size_t)size, NULL, PATIENTLY));
    return true;
}

THREAD(establish) {
    OK(uw_tcp_establish(*(uw_tcp *)argument, PATIENTLY));
    return NULL;
}

// Between the two, OpenSSL counts the client as in a handshake again.
CASE(output_waits_for_the_rest_of_a_ticket, passes) {
    struct pair pair = connect_pair();
    UW_SCOPED(uw_tls) client = new_client();
    OK(uw_tls_secure(client, pair.client, NULL));
    SSL *server = new_bare_server();
    pthread_t establisher = spawn(establish, &pair.client);
    for (; SSL_do_handshake(server) != 1; feed(server, pair.server))
        while (send_record(server, pair.server)) continue;
    join(establisher);
    assert(send_record(server, pair.server));
    assert(uw_tcp_read(pair.client, &(char){0}, 1, &(size_t){0}, BRIEFLY) == UW_TIMED_OUT);
    assert(uw_tcp_write(pair.client, "lost", 4, NULL, BRIEFLY) == UW_TIMED_OUT);
    assert(uw_tcp_half_close(pair.client, BRIEFLY) == UW_TIMED_OUT);
    assert(send_record(server, pair.server) && !send_record(server, pair.server));
    send_text(pair.client, "other bytes");
    feed(server, pair.server);
    char text[16] = "";
    assert(SSL_read(server, text, sizeof text) > 0 && !strcmp(text, "other bytes"));
    OK(uw_tcp_half_close(pair.client, PATIENTLY));
    feed(server, pair.server);
    assert(SSL_get_error(server, SSL_read(server, &(char){0}, 1)) == SSL_ERROR_ZERO_RETURN);
    SSL_free(server);
    close_pair(pair);
}

// ---- Errors

// An error that the program left would be taken for ours, and ours for the program's.
CASE(the_threads_queue_of_errors_is_left_empty, passes) {
    struct pair pair = established_pair(), other = connect_pair();
    ERR_raise(ERR_LIB_SSL, ERR_R_INTERNAL_ERROR);
    assert(uw_tcp_read(pair.client, &(char){0}, 1, &(size_t){0}, 0, UW_NO_TOKEN) == UW_TIMED_OUT);
    UW_SCOPED(uw_tls) tls = new_server();
    OK(uw_tls_secure(tls, other.server, NULL));
    send_text(other.client, "this is not TLS");
    assert(end_of(other.server) == UW_PROTOCOL_ERROR && !ERR_peek_error());
    close_pair(pair);
    close_pair(other);
}

static void expect_refusal(uw_tls_server_settings settings, uw_status status, const char *text) {
    uw_tls tls = {1};
    uw_tls_reason reason;
    assert(uw_tls_new_server(&settings, &tls, &reason) == status && !tls.id && !ERR_peek_error());
    if (strcmp(reason.text, text) != 0) fprintf(stderr, "%s\n", reason.text);
}

CASE(bad_settings_are_named, passes) {
    const uw_pem none = {0}, good = {.path = "good.pem"}, key = {.path = "good.key"};
    const uw_pem torn = {.text = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"};
    const struct {
        uw_tls_server_settings settings;
        const char *text;
    } invalid[] = {{{none, key, none}, "certificate: needs either a path or a text"},
                   {{good, {"good.key", ""}, none}, "key: needs either a path or a text"},
                   {{key, key, none}, "certificate: no certificate in PEM: good.key"},
                   {{torn, key, none}, "certificate: a certificate is malformed"},
                   {{good, good, none}, "key: no private key in PEM: good.pem"},
                   {{good, {.path = "locked.key"}, none}, "key: needs a passphrase: locked.key"},
                   {{good, {.path = "client.key"}, none}, "key: not the certificate's: client.key"},
                   {{good, {.path = "rsa.key"}, none}, "key: not the certificate's: rsa.key"},
                   {{good, key, {.text = ""}}, "client_roots: no certificate in PEM"}};
    for (size_t i = 0; i < sizeof invalid / sizeof *invalid; i++)
        expect_refusal(invalid[i].settings, UW_INVALID_ARGUMENT, invalid[i].text);
    expect_refusal((uw_tls_server_settings){{.path = "absent"}, key, none}, UW_NOT_FOUND,
                   "certificate: not found: absent");
    assert(uw_tls_new_client(&(uw_tls_client_settings){.key = key}, &(uw_tls){0}, NULL) ==
           UW_INVALID_ARGUMENT);
    assert(uw_tls_new_client(NULL, NULL, NULL) == UW_INVALID_ARGUMENT);
}

CASE(misuse_is_refused, passes) {
    UW_SCOPED(uw_tls) client = new_client();
    UW_SCOPED(uw_tls) server = new_server();
    uw_address address = uw_address_loopback(0);
    UW_SCOPED(uw_listener) listener = listen_on(&address);
    struct pair pair = connect_pair();
    char too_long[255] = {0};
    const char *hosts[] = {
        "", ".", ".test", "a..test", "*.test", "[::1]", "localhost:443", "a b", memset(too_long, 'a', 254)};
    uw_tcp tcp;
    for (size_t i = 0; i < sizeof hosts / sizeof *hosts; i++) {
        assert(uw_tls_secure(client, pair.client, hosts[i]) == UW_INVALID_ARGUMENT);
        assert(uw_tls_connect(client, address, hosts[i], &tcp, NULL, PATIENTLY) == UW_INVALID_ARGUMENT);
    }
    assert(uw_tls_connect(server, address, NULL, &tcp, NULL, PATIENTLY) == UW_INVALID_ARGUMENT);
    assert(uw_tcp_accept(listener, &tcp, 0, UW_NO_TOKEN) == UW_TIMED_OUT);
    assert(uw_tls_secure(server, pair.server, "localhost") == UW_INVALID_ARGUMENT);
    assert(uw_tls_secure((uw_tls){0}, pair.client, NULL) == UW_STALE_HANDLE);
    assert(uw_tls_secure(client, (uw_tcp){0}, "localhost") == UW_STALE_HANDLE);
    assert(uw_tls_secure_listener(client, listener) == UW_INVALID_ARGUMENT);
    OK(uw_tls_secure_listener(server, listener));
    assert(uw_tls_secure_listener(server, listener) == UW_BUSY);
    OK(uw_tls_secure(client, pair.client, NULL));
    assert(uw_tls_secure(client, pair.client, NULL) == UW_BUSY);
    OK(uw_tcp_half_close(pair.server, PATIENTLY));
    assert(uw_tls_secure(server, pair.server, NULL) == UW_CLOSED);
    close_pair(pair);
}

// ---- HTTP

static uw_status answer_in_part(uw_http_request *request, UNUSED void *data) {
    OK(uw_http_begin(request, NULL, UW_HTTP_UNKNOWN_LENGTH));
    OK(uw_http_write(request, "part", 4));
    return strcmp(request->target, "/whole") ? UW_IO_ERROR : UW_OK;
}

static uw_token stop;

FIBER(serve_http) {
    OK(uw_http_serve(*(uw_listener *)argument, answer_in_part, NULL, NULL, stop));
    return NULL;
}

// To HTTP/1.0 only the close says where an answer ends. Without TLS, an `https` target would get 421.
CASE(an_answer_that_is_broken_off_has_no_close_notify, passes) {
    uw_address address = uw_address_loopback(0);
    UW_SCOPED(uw_listener) listener = listen_on(&address);
    UW_SCOPED(uw_tls) server = new_server();
    UW_SCOPED(uw_tls) client = new_client();
    UW_SCOPED(uw_token) token = stop = uw_token_new(UW_NO_TOKEN);
    OK(uw_tls_secure_listener(server, listener));
    uw_fiber serving = start("server", serve_http, (intptr_t)&listener);
    for (int is_whole = 0; is_whole < 2; is_whole++) {
        UW_SCOPED(uw_tcp) tcp;
        OK(uw_tls_connect(client, address, NULL, &tcp, NULL, PATIENTLY));
        send_text(tcp, is_whole ? "GET https://a/whole HTTP/1.0\r\n\r\n" : "GET /torn HTTP/1.0\r\n\r\n");
        expect_text(tcp, "HTTP/1.1 200 OK\r\n");
        uw_status status;
        while (!(status = uw_tcp_read(tcp, (char[64]){0}, 64, &(size_t){0}, PATIENTLY))) continue;
        assert(status == (is_whole ? UW_CLOSED : UW_RESET));
    }
    OK(uw_token_cancel(token));
    result_of(serving);
}

// ---- Each face

enum { FACE_BYTES = 300 * 1000 };

static void take_in(face *perform, uw_tcp tcp) {
    char *buffer = malloc(FACE_BYTES + 1);
    size_t done = 0;
    for (uw_status status = UW_OK; status != UW_CLOSED;) {
        uw_tcp_op call = UW_READ_OP(tcp, buffer + done, FACE_BYTES + 1 - done);
        status = perform(&call);
        assert(!status || status == UW_CLOSED);
        done += call.done;
    }
    assert(done == FACE_BYTES && !memcmp(buffer, stream(), done));
    free(buffer);
}

static void give_out(face *perform, uw_tcp tcp) {
    uw_tcp_op call = UW_WRITE_OP(tcp, stream(), FACE_BYTES);
    OK(perform(&call));
    assert(call.done == FACE_BYTES);
    OK(perform(&UW_HALF_CLOSE_OP(tcp)));
}

THREAD(serve_by_face) {
    uw_tcp_op call = UW_ACCEPT_OP(*(uw_listener *)argument);
    OK(chosen_face()(&call));
    take_in(chosen_face(), call.tcp);
    give_out(chosen_face(), call.tcp);
    OK(uw_tcp_close(call.tcp));
    return NULL;
}

// The client's first write has to connect and shake hands too.
CASE(by_face, driven) {
    uw_address address = uw_address_loopback(0);
    UW_SCOPED(uw_listener) listener = listen_on(&address);
    uw_tls tls = new_server();
    OK(uw_tls_secure_listener(tls, listener));
    OK(uw_tls_free(tls));
    stream();
    pthread_t server = spawn(serve_by_face, &listener);
    UW_SCOPED(uw_tls) client = new_client();
    UW_SCOPED(uw_tcp) tcp;
    OK(uw_tcp_begin_connect(address, &tcp));
    OK(uw_tls_secure(client, tcp, "localhost"));
    give_out(chosen_face(), tcp);
    take_in(chosen_face(), tcp);
    join(server);
}

// ---- Exits

static void converse_at_exit(UNUSED void *data) {
    struct pair pair = established_pair();
    send_text(pair.client, "ping");
    expect_text(pair.server, "ping");
    close_pair(pair);
    say("conversed");
}

// The program has used OpenSSL before we do, which is when that would register its exit handler.
CASE(left_open, driven) {
    OPENSSL_init_crypto(OPENSSL_INIT_LOAD_CRYPTO_STRINGS, NULL);
    uw_atexit(converse_at_exit, NULL);
    established_pair();
    new_client();
}

CASE(a_childs_exit_leaves_the_parents_session_alone, passes) {
    struct pair pair = established_pair();
    pid_t child = fork_child();
    if (!child) exit(!freopen("/dev/null", "w", stderr));
    assert(outcome_of(child) == 0);
    send_text(pair.client, "ping");
    expect_text(pair.server, "ping");
    close_pair(pair);
}
