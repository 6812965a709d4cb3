// A little of everything, for sweeps: a child streams from the platform through the app, and sets a timer.
#include "cast.h"

enum { RECORDS = 3 };

static uw_ring_op ring = {.op.name = "stream"};
static uw_timer_op timer;
static uint64_t memory[UW_RING_BYTES(1, sizeof(int)) / 8];
static uw_machine app, platform, producer;
static struct worker worker;
static uw_waker waker;
static bool is_streaming;
static int written, received;

static void produce(uw_machine self, void *state) {
    (void)state;
    is_streaming |= !!uw_op_take(self, UW_SUBMISSIONS);
    while (is_streaming && written < RECORDS && !uw_ring_write(self, &ring, &written, sizeof written))
        written++;
    if (!uw_op_take(self, UW_CANCELLATIONS)) return;
    is_streaming = false;
    MUST(uw_op_complete(self, &ring.op, UW_CANCELLED));
}

static void consume(uw_machine self, void *state) {
    (void)state;
    if (!ring.op.id) uw_op_submit(self, &ring.op, producer, NULL);
    while (uw_op_take(self, UW_NOTIFICATIONS)) continue;
    for (const int *record; (record = uw_ring_read(&ring, NULL)); received++) assert(*record == received);
    uw_yield(); // an exit may cut the tick off here
    if (received == RECORDS && !timer.op.id) {
        timer = UW_TIMER_OP(uw_now_ns() + 5 * MS);
        uw_op_submit(self, &timer.op, UW_DEFAULT_MACHINE, &ring.op);
    }
    while (uw_op_take(self, UW_COMPLETIONS)) uw_machine_close(app);
}

static void ignore(void *unused) {
    (void)unused;
}

static void tear_down(void *unused) {
    (void)unused;
    uw_machine_free(app);
    uw_machine_free(platform);
    uw_waker_drop(&waker);
    assert(!uw_op_is_pending(&ring.op) && !uw_op_is_pending(&timer.op));
}

static bool set_up(void) {
    MUST(uw_ring_init(&ring, memory, sizeof memory, sizeof(int), UW_HOLD_BACK));
    platform = uw_machine_new_platform(uw_loop_default(), SPEC("platform", produce, NULL));
    producer = platform;
    app = uw_machine_new_app(uw_loop_default(), SPEC("app", NULL, NULL));
    waker = uw_machine_waker(uw_machine_new_child(app, SPEC("consumer", consume, NULL)));
    return platform.id && waker.id;
}

CASE(all) {
    if (given("handled")) MUST(uw_interrupt_install(ignore, NULL));
    if (given("atexit") && !uw_atexit(tear_down, NULL).id) return;
    if (set_up() && !uw_machine_run(app, UW_FOREVER, UW_NO_TOKEN))
        assert(received == RECORDS && timer.op.id && timer.op.status == UW_OK);
    if (!given("atexit")) tear_down(NULL);
}

static void *serve(void *unused) {
    uw_machine_run(worker.machine, UW_FOREVER, UW_NO_TOKEN);
    uw_machine_free(worker.machine);
    return unused;
}

CASE(with_a_thread) {
    if (given("handled")) MUST(uw_interrupt_install(ignore, NULL));
    worker = new_worker(SPEC("producer", produce, NULL));
    producer = worker.machine;
    MUST(uw_ring_init(&ring, memory, sizeof memory, sizeof(int), UW_HOLD_BACK));
    app = uw_machine_new_app(uw_loop_default(), SPEC("consumer", consume, NULL));
    pthread_create(&worker.thread, NULL, serve, NULL);
    uw_machine_run(app, UW_FOREVER, UW_NO_TOKEN);
    tear_down(NULL);
    uw_machine_close(worker.machine);
    pthread_join(worker.thread, NULL);
    uw_yield(); // a break may have ended that thread
    MUST(uw_loop_free(worker.loop));
}
