// The standing receive op, served by a network machine on another thread.
#include <unweave/testing.h>

#include "faces.h"

enum { TOTAL = 60, RECORD = 8 };

static uw_network network;
static uw_machine server;
static uw_receive_op receive;
static _Alignas(8) unsigned char memory[UW_RING_BYTES(2, RECORD)];
static size_t position, cancel_at = SIZE_MAX;
static bool is_lossy;

static void *serve(void *data) {
    MUST(uw_machine_run(server, REGARDLESS));
    return data;
}

static void send_all(struct party *party) {
    unsigned char bytes[TOTAL];
    fill(bytes, TOTAL, 0);
    MUST(call(party, WRITE, bytes, TOTAL));
    hang_up(party);
}

static void read_records(void) {
    size_t size;
    for (const unsigned char *record; (record = uw_ring_read(&receive.ring, &size));) {
        assert(size && (is_lossy ? record[0] >= position : record[0] == position));
        position = check(record, size, record[0]);
    }
}

static void tick(uw_machine self, void *data) {
    (void)data;
    bool is_over = uw_op_take(self, UW_COMPLETIONS);
    if (!uw_op_take(self, UW_NOTIFICATIONS) && !is_over) return;
    uw_sleep(MS, UW_NO_TOKEN); // so that the ring fills
    read_records();
    if (position >= cancel_at) uw_op_cancel(self, &receive.ring.op);
    if (is_over) uw_machine_close(self);
}

// Returns the connection, which the op has done with.
static uw_tcp run(uw_overflow overflow, struct party *sender) {
    UW_SCOPED(uw_loop) near = uw_loop_new(), far = uw_loop_new();
    uw_tcp tcp;
    pthread_t thread;
    *sender = (struct party){.face = 'b', .part = send_all};
    connect_pair(&tcp, &sender->tcp);
    start(sender);
    server = uw_machine_new_app(far, &(uw_machine_spec){"network", uw_network_tick, NULL, &network});
    pthread_create(&thread, NULL, serve, NULL);
    uw_machine app = uw_machine_new_app(near, &(uw_machine_spec){"app", tick, NULL, NULL});
    receive = UW_RECEIVE_OP(tcp);
    MUST(uw_ring_init(&receive.ring, memory, sizeof memory, RECORD, overflow));
    MUST(uw_op_submit(app, &receive.ring.op, server, NULL));
    MUST(uw_machine_run(app, REGARDLESS));
    uw_machine_close(server);
    pthread_join(thread, NULL);
    return tcp;
}

CASE(holds_back) {
    struct party sender;
    UW_SCOPED(uw_tcp) tcp = run(UW_HOLD_BACK, &sender);
    finish(&sender);
    assert(receive.ring.op.status == UW_CLOSED && position == TOTAL);
}

// What the op had not put in the ring is still in the connection.
CASE(cancelled) {
    struct party sender;
    cancel_at = 1;
    UW_SCOPED(uw_tcp) tcp = run(UW_HOLD_BACK, &sender);
    if (receive.ring.op.status == UW_CANCELLED) UW_PROBE("the receive was cancelled");
    unsigned char bytes[RECORD];
    for (size_t size; !uw_tcp_read(tcp, bytes, sizeof bytes, &size, PATIENTLY);)
        position = check(bytes, size, position);
    finish(&sender);
    assert(position == TOTAL);
}

CASE(overflows) {
    struct party sender;
    is_lossy = true;
    UW_SCOPED(uw_tcp) tcp = run(given("newest") ? UW_DROP_NEWEST : UW_OVERWRITE_OLDEST, &sender);
    finish(&sender);
    uw_ring_info stats = uw_ring_inspect(&receive.ring);
    if (stats.dropped || stats.overwritten) UW_PROBE("a record was lost");
    assert(receive.ring.op.status == UW_CLOSED);
    assert(given("newest") ? (stats.bytes < TOTAL) == !!stats.dropped
                           : stats.bytes == TOTAL && position == TOTAL);
}
