// Fairness, and how often a busy loop looks for I/O.
#include "../named.h"

static uw_loop loop;
static uw_waker waker;
static int turns;

static const uw_guid guid = {1, 2, 3, {4}};

static bool count_turn(void *unused) {
    (void)unused;
    turns++;
    return UW_KEEP;
}

static bool on_protocol(void *interface, void *unused) {
    (void)interface, (void)unused;
    uw_printf("seen in turn %d\n", turns + 1);
    uw_loop_quit(loop);
    return UW_REMOVE;
}

CASE(io_interval) {
    static const uint32_t intervals[] = {0, 1, 7};
    for (size_t i = 0; i < 3; i++) {
        UW_SCOPED(uw_loop) own = loop = uw_loop_new();
        turns = 0;
        if (intervals[i]) MUST(uw_loop_set_io_interval(loop, intervals[i]));
        MUST(uw_loop_add_idle(loop, count_turn, NULL, NULL));
        MUST(uw_loop_add_protocol(loop, &guid, on_protocol, NULL, NULL));
        UW_SCOPED(uw_protocol) protocol = uw_protocol_install(&guid, NULL);
        MUST(uw_loop_run(loop, UW_NO_TOKEN));
    }
}

static void defer_for_ever(void *unused) {
    MUST(uw_loop_add_defer(loop, defer_for_ever, unused, NULL));
}

static bool wake_for_ever(void *unused) {
    (void)unused;
    uw_waker_wake(waker);
    return UW_KEEP;
}

static bool on_key(uw_key key, void *unused) {
    (void)unused;
    uw_printf("key %c\n", (char)key);
    MUST(uw_loop_add_timeout(loop, MS, quit, &loop, NULL));
    return UW_REMOVE;
}

CASE(no_starving) {
    UW_SCOPED(uw_loop) own = loop = uw_loop_new();
    MUST(uw_loop_add_waker(loop, wake_for_ever, NULL, &waker, NULL));
    MUST(uw_loop_add_idle(loop, count_turn, NULL, NULL));
    MUST(uw_loop_add_key(loop, on_key, NULL, NULL));
    defer_for_ever(NULL);
    uw_waker_wake(waker);
    SHOW("run", uw_loop_run(loop, UW_NO_TOKEN));
    assert(turns > 1);
    uw_waker_drop(&waker);
}

// Parked, it would sleep on to firmware's next tick.
CASE(busy_poll) {
    UW_SCOPED(uw_loop) own = loop = uw_loop_new();
    MUST(uw_loop_set_busy_poll(loop, true));
    MUST(uw_loop_add_key(loop, on_key, NULL, NULL));
    uint64_t start_ns = uw_now_ns();
    SHOW("run", uw_loop_run(loop, UW_NO_TOKEN));
    assert(uw_now_ns() - start_ns < 3 * MS);
}
