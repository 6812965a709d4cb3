// However a call is stopped, no connection is lost or left open.
#include <unweave/testing.h>

#include "faces.h"

static struct party client, server;
static uw_listener listener;

static void allow(uw_status status, uw_status one, uw_status other) {
    assert(!status || status == one || status == other);
}

// An exit would close one without a word. The scenario allows only so many sockets, and fails one allocation
// at most.
static void require_all_closed(void) {
    enum { MOST_SOCKETS = 3 };
    uw_listener all[MOST_SOCKETS];
    for (int i = 0; i < MOST_SOCKETS; i++)
        if (uw_tcp_listen(uw_address_loopback(0), &all[i]))
            MUST(uw_tcp_listen(uw_address_loopback(0), &all[i]));
    for (int i = 0; i < MOST_SOCKETS; i++) MUST(uw_listener_close(all[i]));
}

static void ask(struct party *party) {
    char answer[4];
    uw_status status = call(party, CONNECT, NULL, 0);
    assert(!status == !!party->tcp.id);
    if (!status) status = call(party, WRITE, "ping", 4);
    if (!status) status = call(party, HALF_CLOSE, NULL, 0);
    while (!status) status = call(party, READ, answer, sizeof answer);
    hang_up(party);
}

static void reply(struct party *party) {
    char question[4];
    uw_status status = call(party, ACCEPT, NULL, 0);
    assert(!status == !!party->tcp.id);
    if (status == UW_CANCELLED) UW_PROBE("an accept was cancelled");
    while (!status && !call(party, READ, question, sizeof question))
        status = call(party, WRITE, question, party->done);
    hang_up(party);
}

// One party's face is given, and the other is a fiber, so that this runs on firmware too.
static void converse(bool is_server_on_main, uint64_t timeout_ns) {
    client =
        (struct party){.face = is_server_on_main ? 'f' : face_at(0), .part = ask, .timeout_ns = timeout_ns};
    server =
        (struct party){.face = is_server_on_main ? face_at(0) : 'f', .part = reply, .timeout_ns = timeout_ns};
    if (uw_tcp_listen(uw_address_loopback(0), &listener)) return;
    MUST(uw_listener_address(server.listener = listener, &client.address));
    struct party *other = is_server_on_main ? &client : &server;
    start(other);
    play_on_main(is_server_on_main ? &server : &client);
    finish(other);
}

static void clean_up(void *data) {
    (void)data;
    unequip(&client);
    unequip(&server);
    hang_up(&client);
    hang_up(&server);
    uw_listener_close(listener);
}

static void carry_on(void *data) {
    (void)data;
}

// With no handler the exit leaves each call where it is, and the program closes only what it has been given.
CASE(unhandled_break) {
    uw_atexit(clean_up, NULL);
    converse(second_argument[1] == 's', UW_FOREVER);
}

CASE(handled_break) {
    uw_interrupt_install(carry_on, NULL);
    converse(second_argument[1] == 's', UW_FOREVER);
    uw_listener_close(listener);
    require_all_closed();
}

CASE(no_memory) {
    converse(second_argument[1] == 's', 50 * MS);
    uw_listener_close(listener);
    require_all_closed();
}

static void accept_once(struct party *party) {
    allow(party->status = call(party, ACCEPT, NULL, 0), UW_CANCELLED, UW_TIMED_OUT);
}

static void *cancel(void *token) {
    uw_token_cancel(*(uw_token *)token);
    return NULL;
}

// Either the accept has the connection, or the next one gets it.
CASE(accept_against_cancel) {
    UW_SCOPED(uw_token) token = uw_token_new(UW_NO_TOKEN);
    uw_address address;
    uw_tcp tcp;
    pthread_t canceller;
    server = (struct party){.face = face_at(0), .part = accept_once, .cancel = token};
    server.listener = listen_anywhere(&address);
    start(&server);
    pthread_create(&canceller, NULL, cancel, &token);
    MUST(uw_tcp_connect(address, &tcp, REGARDLESS));
    pthread_join(canceller, NULL);
    finish(&server);
    if (server.status) {
        UW_PROBE("the cancellation won");
        MUST(uw_tcp_accept(server.listener, &server.tcp, UW_SECOND, UW_NO_TOKEN));
    } else {
        UW_PROBE("the connection won");
    }
    hang_up(&server);
    MUST(uw_tcp_close(tcp));
    MUST(uw_listener_close(server.listener));
    require_all_closed();
}

static void connect_once(struct party *party) {
    uw_status status = call(party, CONNECT, NULL, 0);
    allow(status, UW_CANCELLED, UW_TIMED_OUT);
    assert(!status == !!party->tcp.id);
    if (status) UW_PROBE("a connect was given up");
    hang_up(party);
}

CASE(connect_against_cancel) {
    UW_SCOPED(uw_token) token = uw_token_new(UW_NO_TOKEN);
    client = (struct party){.face = face_at(0), .part = connect_once, .cancel = token, .timeout_ns = 4 * MS};
    listener = listen_anywhere(&client.address);
    start(&client);
    uw_sleep(2 * MS, UW_NO_TOKEN);
    uw_token_cancel(token);
    finish(&client);
    MUST(uw_listener_close(listener));
    require_all_closed();
}

static void read_in_vain(struct party *party) {
    assert(call(party, READ, &(char){0}, 1) == UW_STALE_HANDLE);
}

static void write_in_vain(struct party *party) {
    static char plenty[256];
    assert(call(party, WRITE, plenty, sizeof plenty) == UW_STALE_HANDLE);
}

// The peer sees the end, though the loops that watched the connection may not have turned since.
CASE(close_against_calls) {
    client = (struct party){.face = face_at(0), .part = read_in_vain};
    server = (struct party){.face = face_at(1), .part = write_in_vain};
    UW_SCOPED(uw_tcp) far;
    connect_pair(&client.tcp, &far);
    server.tcp = client.tcp;
    uw_tcp near = client.tcp;
    start(&client);
    start(&server);
    if (UW_FAULT("the close comes late")) uw_sleep(MS, UW_NO_TOKEN);
    MUST(uw_tcp_close(near));
    finish(&client);
    finish(&server);
    char bytes[64];
    uw_status status;
    while (!(status = uw_tcp_read(far, bytes, sizeof bytes, &(size_t){0}, PATIENTLY))) continue;
    assert(status == UW_CLOSED);
}

static void write_until_half_closed(struct party *party) {
    static char plenty[256];
    assert(call(party, WRITE, plenty, sizeof plenty) == UW_CLOSED);
}

// The peer has all that the write counted, and can still answer.
CASE(half_close_against_write) {
    client = (struct party){.face = face_at(0), .part = write_until_half_closed};
    UW_SCOPED(uw_tcp) far;
    connect_pair(&client.tcp, &far);
    UW_SCOPED(uw_tcp) near = client.tcp;
    start(&client);
    MUST(uw_tcp_half_close(near, PATIENTLY));
    finish(&client);
    char bytes[64];
    size_t total = 0, size;
    uw_status status;
    while (!(status = uw_tcp_read(far, bytes, sizeof bytes, &size, PATIENTLY))) total += size;
    assert(status == UW_CLOSED && total == client.done);
    MUST(uw_tcp_write(far, "!", 1, NULL, PATIENTLY));
    MUST(uw_tcp_read(near, bytes, sizeof bytes, &size, PATIENTLY));
}

static void read_until_reset(struct party *party) {
    assert(call(party, READ, &(char){0}, 1) == UW_RESET);
}

static void write_until_reset(struct party *party) {
    uw_status status;
    while (!(status = call(party, WRITE, "xyz", 3))) continue;
    assert(status == UW_RESET);
}

// The platform tells one of the two, and to a read after that the input has simply ended.
CASE(reset_against_calls) {
    client = (struct party){.face = face_at(0), .part = read_until_reset};
    server = (struct party){.face = face_at(1), .part = write_until_reset};
    uw_tcp far;
    connect_pair(&client.tcp, &far);
    UW_SCOPED(uw_tcp) near = server.tcp = client.tcp;
    MUST(uw_tcp_write(near, "unread", 6, NULL, PATIENTLY));
    uw_sleep(MS, UW_NO_TOKEN);
    start(&client);
    start(&server);
    MUST(uw_tcp_close(far));
    finish(&client);
    finish(&server);
}

static void read_the_end(struct party *party) {
    for (int i = 0; i < 2; i++) assert(call(party, READ, &(char){0}, 1) == UW_CLOSED);
    MUST(uw_tcp_half_close(party->tcp, PATIENTLY));
}

// Only the reader's half-close stops the writer.
CASE(end_against_write) {
    client = (struct party){.face = face_at(0), .part = read_the_end};
    server = (struct party){.face = face_at(1), .part = write_until_half_closed};
    UW_SCOPED(uw_tcp) far;
    connect_pair(&client.tcp, &far);
    UW_SCOPED(uw_tcp) near = server.tcp = client.tcp;
    start(&client);
    start(&server);
    MUST(uw_tcp_half_close(far, PATIENTLY));
    finish(&client);
    finish(&server);
}

static atomic_int accepted_count;

static void accept_until_closed(struct party *party) {
    uw_status status;
    while (!(status = call(party, ACCEPT, NULL, 0))) {
        atomic_fetch_add(&accepted_count, 1);
        hang_up(party);
    }
    assert(status == UW_STALE_HANDLE);
}

CASE(shared_listener) {
    uw_address address;
    listener = listen_anywhere(&address);
    client = (struct party){.face = face_at(0), .part = accept_until_closed, .listener = listener};
    server = (struct party){.face = face_at(1), .part = accept_until_closed, .listener = listener};
    start(&client);
    start(&server);
    for (int i = 0; i < 3; i++) {
        UW_SCOPED(uw_tcp) tcp;
        MUST(uw_tcp_connect(address, &tcp, PATIENTLY));
        assert(uw_tcp_read(tcp, &(char){0}, 1, &(size_t){0}, PATIENTLY) == UW_CLOSED);
    }
    MUST(uw_listener_close(listener));
    finish(&client);
    finish(&server);
    assert(accepted_count == 3);
}
