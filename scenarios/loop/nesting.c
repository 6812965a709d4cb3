// Loops beside loops, and waits inside callbacks.
#include "../named.h"

static uw_loop loop;
static uw_event done;
static int depth;

static bool tick(void *unused) {
    (void)unused;
    assert(++depth == 1);
    SAY("tick");
    depth--;
    return UW_KEEP;
}

static void signal_done(void *unused) {
    (void)unused;
    uw_event_signal(done);
}

static void wait_inside(void *unused) {
    (void)unused;
    MUST(uw_loop_add_timeout(loop, 250 * MS, signal_done, NULL, NULL));
    if (given("iterate"))
        SHOW("iterate", uw_loop_iterate_until(loop, done, 350 * MS, UW_NO_TOKEN));
    else
        SHOW("wait", uw_wait_event(done, 350 * MS, UW_NO_TOKEN));
}

CASE(inner_wait) {
    UW_SCOPED(uw_loop) own = loop = uw_loop_new();
    UW_SCOPED(uw_event) event = done = uw_event_new();
    MUST(uw_loop_add_timer(loop, 100 * MS, tick, NULL, NULL));
    MUST(uw_loop_add_defer(loop, wait_inside, NULL, NULL));
    MUST(uw_loop_add_timeout(loop, 450 * MS, quit, &loop, NULL));
    SHOW("run", uw_loop_run(loop, UW_NO_TOKEN));
}

CASE(beside_default) {
    UW_SCOPED(uw_loop) own = uw_loop_new();
    MUST(uw_loop_add_timeout(uw_loop_default(), 10 * MS, say, "default", NULL));
    MUST(uw_loop_add_timeout(own, 100 * MS, quit, &own, NULL));
    SHOW("run", uw_loop_run(own, UW_NO_TOKEN));
    SHOW("sleep", uw_sleep(100 * MS, UW_NO_TOKEN));
    uw_yield();
}

static bool signal_self(void *calls) {
    assert(++depth == 1);
    uw_printf("call %d\n", ++*(int *)calls);
    if (*(int *)calls == 1) {
        uw_event_signal(done);
        uw_loop_quit(loop);
        SHOW("iterate", uw_loop_iterate_until(loop, UW_NO_EVENT, 50 * MS, UW_NO_TOKEN));
    }
    depth--;
    return UW_KEEP;
}

CASE(not_reentered) {
    int calls = 0;
    UW_SCOPED(uw_loop) own = loop = uw_loop_new();
    UW_SCOPED(uw_event) event = done = uw_event_new();
    uw_event_signal(done);
    MUST(uw_loop_add_event(loop, done, signal_self, &calls, NULL));
    SHOW("run", uw_loop_run(loop, UW_NO_TOKEN));
    SHOW("dispatch", uw_loop_dispatch(loop));
}

CASE(quitting) {
    UW_SCOPED(uw_loop) own = uw_loop_new();
    MUST(uw_loop_add_defer(own, quit, &own, NULL));
    MUST(uw_loop_add_defer(own, say, "left for later", NULL));
    SHOW("run", uw_loop_run(own, UW_NO_TOKEN));
    MUST(uw_loop_quit(own));
    SHOW("run after a quit", uw_loop_run(own, UW_NO_TOKEN));
    MUST(uw_loop_add_timeout(own, 10 * MS, quit, &own, NULL));
    SHOW("run", uw_loop_run(own, UW_NO_TOKEN));
}
