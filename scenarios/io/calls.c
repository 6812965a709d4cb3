// What each call gives, and what is special to each face.
#include <unweave/testing.h>

#include "faces.h"

static void show_statuses(struct party *party) {
    char byte;
    uw_tcp far;
    uw_listener second;
    party->listener = listen_anywhere(&party->address);
    SHOW("listen twice", uw_tcp_listen(party->address, &second));
    party->timeout_ns = MS;
    SHOW("accept, with nobody", call(party, ACCEPT, NULL, 0));
    party->timeout_ns = UW_FOREVER;
    SHOW("connect", call(party, CONNECT, NULL, 0));
    MUST(uw_tcp_accept(party->listener, &far, PATIENTLY));
    SHOW("read no bytes", call(party, READ, &byte, 0));
    SHOW("read into NULL", call(party, READ, NULL, 1));
    SHOW("write no bytes", call(party, WRITE, NULL, 0));
    party->timeout_ns = 0;
    SHOW("look at silence", call(party, READ, &byte, 1));
    MUST(uw_tcp_write(far, "x", 1, NULL, PATIENTLY));
    uw_sleep(UW_SECOND, UW_NO_TOKEN);
    SHOW("look at a byte", call(party, READ, &byte, 1));
    party->timeout_ns = UW_FOREVER;
    SHOW("half-close", call(party, HALF_CLOSE, NULL, 0));
    SHOW("half-close again", call(party, HALF_CLOSE, NULL, 0));
    SHOW("write after that", call(party, WRITE, "x", 1));
    MUST(uw_tcp_close(far));
    SHOW("read at the end", call(party, READ, &byte, 1));
    MUST(uw_tcp_close(party->tcp));
    SHOW("read after a close", call(party, READ, &byte, 1));
    party->tcp.id = party->listener.id;
    SHOW("read a listener", call(party, READ, &byte, 1));
    MUST(uw_listener_close(party->listener));
    SHOW("connect to nobody", call(party, CONNECT, NULL, 0));
}

CASE(statuses) {
    play_on_main(&(struct party){.face = face_at(0), .part = show_statuses});
}

CASE(addresses) {
    uw_address address, local, peers;
    MUST(uw_address_parse(second_argument, &address));
    UW_SCOPED(uw_listener) listener;
    UW_SCOPED(uw_tcp) near, far;
    MUST(uw_tcp_listen(address, &listener));
    MUST(uw_listener_address(listener, &address));
    MUST(uw_tcp_connect(address, &near, PATIENTLY));
    MUST(uw_tcp_accept(listener, &far, PATIENTLY));
    MUST(uw_tcp_peer_address(near, &peers));
    assert(address.port && !strcmp(uw_address_format(peers).text, uw_address_format(address).text));
    MUST(uw_tcp_local_address(near, &local));
    MUST(uw_tcp_peer_address(far, &peers));
    assert(local.port != address.port &&
           !strcmp(uw_address_format(peers).text, uw_address_format(local).text));
}

// The platform tells of a reset once, and afterwards it looks like an orderly end.
CASE(reset_is_remembered) {
    UW_SCOPED(uw_tcp) near;
    uw_tcp far;
    connect_pair(&near, &far);
    MUST(uw_tcp_write(near, "unread", 6, NULL, PATIENTLY));
    uw_sleep(UW_SECOND, UW_NO_TOKEN);
    MUST(uw_tcp_close(far));
    uw_sleep(UW_SECOND, UW_NO_TOKEN);
    SHOW("write", uw_tcp_write(near, "x", 1, NULL, PATIENTLY));
    for (int i = 0; i < 2; i++) SHOW("read", uw_tcp_read(near, &(char){0}, 1, &(size_t){0}, PATIENTLY));
}

static atomic_bool has_had_a_turn;

static void take_turn(void *data) {
    (void)data;
    has_had_a_turn = true;
}

struct glutton {
    uw_tcp tcp;
    uw_interest interest;
};

static uw_status write_for_ever(void *state, uw_waker waker) {
    struct glutton *glutton = state;
    MUST(uw_loop_add_defer(uw_loop_current(), take_turn, NULL, NULL));
    uw_status status = UW_OK;
    for (int i = 0; !status && !has_had_a_turn; i++) {
        assert(i < 1000);
        status = uw_poll_write(&glutton->interest, glutton->tcp, NULL, 0, &(size_t){0}, waker);
    }
    return status;
}

static void *take_turn_as_fiber(void *data) {
    take_turn(data);
    return NULL;
}

static void write_until_others_run(struct party *party) {
    has_had_a_turn = false;
    MUST(uw_fiber_spawn(take_turn_as_fiber, NULL, NULL));
    for (int i = 0; !has_had_a_turn; i++) {
        assert(i < 1000);
        MUST(call(party, WRITE, NULL, 0));
    }
}

static void look_until_others_run(struct party *party) {
    party->timeout_ns = 0;
    write_until_others_run(party);
}

CASE(busy_socket_gives_way) {
    UW_SCOPED(uw_tcp) near, far;
    connect_pair(&near, &far);
    MUST(uw_block_on(uw_loop_default(), write_for_ever, &(struct glutton){.tcp = near}));
    MUST(uw_fibers_configure(&(uw_fiber_settings){.workers = 1}));
    play_on_main(&(struct party){.face = 'f', .part = write_until_others_run, .tcp = near});
    play_on_main(&(struct party){.face = 'f', .part = look_until_others_run, .tcp = near});
}

CASE(future_out_of_place) {
    UW_SCOPED(uw_tcp) near, far;
    connect_pair(&near, &far);
    MUST(uw_tcp_write(far, "x", 1, NULL, PATIENTLY));
    uw_sleep(UW_SECOND, UW_NO_TOKEN);
    SHOW("poll", uw_poll_read(&(uw_interest){0}, near, &(char){0}, 1, &(size_t){0}, (uw_waker){0}));
    SHOW("the byte", uw_tcp_read(near, &(char){0}, 1, &(size_t){0}, 0, UW_NO_TOKEN));
}

static uw_loop loop;
static uw_tcp accepted[2];
static size_t accepted_count, position;
static unsigned char buffer[8];

static bool keep_reading(uw_status status, size_t size, void *data) {
    position = check(buffer, size, position);
    if (status) uw_printf("read %zu bytes: %s\n", position, uw_status_name(status));
    if (status) uw_loop_free(loop);
    (void)data;
    return UW_KEEP;
}

static bool keep_accepting(uw_status status, uw_tcp tcp, void *data) {
    SHOW("accept", status);
    if (!status) accepted[accepted_count++] = tcp;
    if (!status && accepted_count == 2)
        MUST(uw_loop_read(loop, accepted[0], buffer, sizeof buffer, keep_reading, data, PATIENTLY));
    return UW_KEEP;
}

static void *send_twenty(void *tcp) {
    unsigned char bytes[20];
    fill(bytes, sizeof bytes, 0);
    MUST(uw_tcp_write(*(uw_tcp *)tcp, bytes, sizeof bytes, NULL, PATIENTLY));
    MUST(uw_tcp_half_close(*(uw_tcp *)tcp, PATIENTLY));
    return NULL;
}

// The read's callback frees the loop, which ends the accept.
CASE(callbacks_keep_going) {
    uw_address address;
    UW_SCOPED(uw_listener) listener = listen_anywhere(&address);
    UW_SCOPED(uw_tcp) first, second;
    pthread_t sender;
    MUST(uw_tcp_connect(address, &first, PATIENTLY));
    uw_sleep(UW_SECOND, UW_NO_TOKEN);
    MUST(uw_tcp_connect(address, &second, PATIENTLY));
    pthread_create(&sender, NULL, send_twenty, &first);
    MUST(uw_loop_accept(loop = uw_loop_new(), listener, keep_accepting, NULL, PATIENTLY));
    SHOW("run", uw_loop_run(loop, UW_NO_TOKEN));
    pthread_join(sender, NULL);
    for (size_t i = 0; i < accepted_count; i++) MUST(uw_tcp_close(accepted[i]));
}

static void accept_and_hold(struct party *party) {
    MUST(call(party, ACCEPT, NULL, 0));
}

// The scenario allows four sockets. No edge says that one has come free.
CASE(out_of_sockets) {
    struct party server = {.face = face_at(0), .part = accept_and_hold};
    uw_address address, unused;
    UW_SCOPED(uw_listener) listener = server.listener = listen_anywhere(&address);
    uw_listener hoard[] = {listen_anywhere(&unused), listen_anywhere(&unused)};
    UW_SCOPED(uw_tcp) near;
    MUST(uw_tcp_connect(address, &near, PATIENTLY));
    SHOW("connect", uw_tcp_connect(address, &(uw_tcp){0}, PATIENTLY));
    start(&server);
    uw_sleep(100 * MS, UW_NO_TOKEN);
    for (size_t i = 0; i < 2; i++) MUST(uw_listener_close(hoard[i]));
    finish(&server);
    hang_up(&server);
}
