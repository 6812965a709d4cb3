// Machines with something of everything to draw, on three threads. Clients, two levels below the app, order
// from a shop that asks a warehouse for each part and gives up on it after a timeout. A meter fills a ring.
// -DCLIENTS and -DROUNDS make it larger. With -DFUSSY, an order that times out fails an assertion.
// Given a path, it records its last million events there.
#include <assert.h>
#include <pthread.h>

#include <unweave/unweave.h>

#ifndef CLIENTS
#define CLIENTS 2
#endif
#ifndef ROUNDS
#define ROUNDS 1
#endif

enum { ORDER, PICK, READINGS, PARTS = 2, READING_COUNT = 40 };

struct order {
    uw_op op;
    bool is_rare; // the warehouse never finds its last part
    int parts_left, ops_left;
    uw_status status;
    uw_timer_op timeout;
    struct pick {
        uw_op op;
        struct order *order;
    } picks[PARTS];
};

static struct client {
    struct order order;
    int rounds;
} clients[CLIENTS];

static uw_machine store, shop, warehouse, meter;
static uw_ring_op readings;
static int busy = CLIENTS + 1;

static void tick_client(uw_machine self, void *state) {
    struct client *client = state;
    const uw_op *done = uw_op_take(self, UW_COMPLETIONS);
#ifdef FUSSY
    assert(!done || done->status == UW_OK);
#endif
    if (done && client->rounds == ROUNDS && !--busy) uw_machine_close(store);
    if (client->rounds == ROUNDS || uw_op_is_pending(&client->order.op)) return;
    bool is_rare = ++client->rounds == (ROUNDS + 1) / 2 && client == &clients[CLIENTS - 1];
    client->order = (struct order){.op = {.code = ORDER, .name = "order"}, .is_rare = is_rare};
    uw_op_submit(self, &client->order.op, shop, NULL);
}

static void start_order(uw_machine self, struct order *order) {
    order->parts_left = PARTS;
    order->ops_left = PARTS + 1;
    for (struct pick *pick = order->picks; pick < order->picks + PARTS; pick++) {
        *pick = (struct pick){{.code = PICK, .name = "pick"}, order};
        uw_op_submit(self, &pick->op, warehouse, &order->op);
    }
    order->timeout = UW_TIMER_OP(order->is_rare ? uw_now_ns() + 50 * UW_MILLISECOND : UW_FOREVER);
    uw_op_submit(self, &order->timeout.op, UW_DEFAULT_MACHINE, &order->op);
}

static void tick_shop(uw_machine self, void *state) {
    (void)state;
    for (uw_op *op; (op = uw_op_take(self, UW_SUBMISSIONS));)
        start_order(self, UW_OP_OWNER(op, struct order));
    for (uw_op *op; (op = uw_op_take(self, UW_COMPLETIONS));) {
        bool is_timer = op->code == UW_OP_TIMER;
        struct order *order = is_timer ? (void *)((char *)op - offsetof(struct order, timeout))
                                       : UW_OP_OWNER(op, struct pick)->order;
        if (is_timer && op->status == UW_OK) {
            order->status = UW_TIMED_OUT;
            for (int part = 0; part < PARTS; part++) uw_op_cancel(self, &order->picks[part].op);
        }
        if (!is_timer && !--order->parts_left) uw_op_cancel(self, &order->timeout.op);
        if (!--order->ops_left) uw_op_complete(self, &order->op, order->status);
    }
}

static void tick_warehouse(uw_machine self, void *state) {
    (void)state;
    for (uw_op *op; (op = uw_op_take(self, UW_SUBMISSIONS));) {
        const struct pick *pick = UW_OP_OWNER(op, struct pick);
        if (!pick->order->is_rare || pick != &pick->order->picks[PARTS - 1]) uw_op_complete(self, op, UW_OK);
    }
    for (uw_op *op; (op = uw_op_take(self, UW_CANCELLATIONS));) uw_op_complete(self, op, UW_CANCELLED);
}

static void tick_meter(uw_machine self, void *state) {
    static uw_timer_op pause;
    static int written;
    (void)state;
    if (!uw_op_take(self, UW_SUBMISSIONS) && !uw_op_take(self, UW_COMPLETIONS)) return;
    for (int i = 0; i < READING_COUNT / 2; i++, written++)
        uw_ring_write(self, &readings, &written, sizeof written);
    pause = UW_TIMER_OP(uw_now_ns() + 10 * UW_MILLISECOND);
    if (written < READING_COUNT)
        uw_op_submit(self, &pause.op, UW_DEFAULT_MACHINE, &readings.op);
    else
        uw_op_complete(self, &readings.op, UW_OK);
}

static void tick_display(uw_machine self, void *state) {
    static uint64_t memory[UW_RING_BYTES(8, sizeof(int)) / 8];
    (void)state;
    if (!readings.op.id) {
        readings.op = (uw_op){.code = READINGS, .name = "readings"};
        uw_ring_init(&readings, memory, sizeof memory, sizeof(int), UW_DROP_NEWEST);
        uw_op_submit(self, &readings.op, meter, NULL);
    }
    uw_op_take(self, UW_NOTIFICATIONS);
    while (uw_ring_read(&readings, NULL)) continue;
    if (uw_op_take(self, UW_COMPLETIONS) && !--busy) uw_machine_close(store);
}

struct server {
    uw_machine *machine;
    uw_machine_spec spec;
    uw_event is_ready;
    pthread_t thread;
};

static void *serve(void *data) {
    struct server *server = data;
    uw_loop loop = uw_loop_new();
    uw_machine machine = *server->machine = uw_machine_new_app(loop, &server->spec);
    uw_event_signal(server->is_ready);
    uw_machine_run(machine, UW_FOREVER, UW_NO_TOKEN);
    uw_loop_free(loop);
    return NULL;
}

int main(int count, char **arguments) {
    if (count > 1 && uw_trace_start(1000000, arguments[1])) return 2;
    struct server servers[] = {
        {.machine = &shop, .spec = {.name = "shop", .tick = tick_shop}},
        {.machine = &warehouse, .spec = {.name = "warehouse", .tick = tick_warehouse}}};
    for (struct server *server = servers; server < servers + 2; server++) {
        server->is_ready = uw_event_new();
        pthread_create(&server->thread, NULL, serve, server);
        uw_wait_event(server->is_ready, UW_FOREVER, UW_NO_TOKEN);
    }
    meter =
        uw_machine_new_platform(uw_loop_default(), &(uw_machine_spec){.name = "meter", .tick = tick_meter});
    store = uw_machine_new_app(uw_loop_default(), &(uw_machine_spec){.name = "store"});
    uw_machine queue = uw_machine_new_child(store, &(uw_machine_spec){.name = "queue"});
    uw_machine_new_child(store, &(uw_machine_spec){.name = "display", .tick = tick_display});
    for (struct client *client = clients; client < clients + CLIENTS; client++)
        uw_machine_new_child(queue,
                             &(uw_machine_spec){.name = "client", .tick = tick_client, .state = client});
    uw_machine_wake(shop);
    uw_status status = uw_machine_run(store, UW_FOREVER, UW_NO_TOKEN);
    uw_machine_free(meter);
    for (struct server *server = servers; server < servers + 2; server++) {
        uw_machine_close(*server->machine);
        pthread_join(server->thread, NULL);
        uw_event_free(server->is_ready);
    }
    return status != UW_OK;
}
