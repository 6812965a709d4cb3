// A relay through the kinds of source: each callback sets off the next. It takes no arguments.
#include <unweave/unweave.h>

static const uw_guid greeter = {0x5d1c7a02, 0x3b9e, 0x4c61, {0x9a, 0x14, 0x7e, 0x20, 0xc8, 0x55, 0x0f, 0xd3}};

static uw_loop loop;
static uw_event event;
static uw_waker waker;
static uw_protocol protocol;

static bool on_idle(void *turns) {
    uw_printf("idle %d\n", ++*(int *)turns);
    if (*(int *)turns < 2) return UW_KEEP;
    uw_loop_quit(loop);
    return UW_REMOVE;
}

static bool on_protocol(void *interface, void *unused) {
    static int turns;
    (void)unused;
    uw_printf("protocol says %s\n", (const char *)interface);
    uw_loop_add_idle(loop, on_idle, &turns, NULL);
    return UW_KEEP;
}

static bool on_wake(void *unused) {
    (void)unused;
    uw_printf("woken\n");
    protocol = uw_protocol_install(&greeter, "hello");
    return UW_KEEP;
}

static bool on_event(void *unused) {
    (void)unused;
    uw_printf("event\n");
    uw_waker_wake(waker);
    uw_waker_wake(waker); // the two count as one
    return UW_KEEP;
}

static bool on_tick(void *ticks) {
    uw_printf("tick %d\n", ++*(int *)ticks);
    if (*(int *)ticks < 3) return UW_KEEP;
    uw_event_signal(event);
    return UW_REMOVE;
}

static void on_timeout(void *unused) {
    static int ticks;
    (void)unused;
    uw_printf("timeout\n");
    uw_loop_add_timer(loop, 15 * UW_MILLISECOND, on_tick, &ticks, NULL);
}

static void on_defer(void *unused) {
    (void)unused;
    uw_printf("deferred\n");
    uw_loop_add_timeout(loop, 25 * UW_MILLISECOND, on_timeout, NULL, NULL);
}

int main(void) {
    loop = uw_loop_new();
    event = uw_event_new();
    uw_status status = uw_loop_add_event(loop, event, on_event, NULL, NULL);
    if (!status) status = uw_loop_add_waker(loop, on_wake, NULL, &waker, NULL);
    if (!status) status = uw_loop_add_protocol(loop, &greeter, on_protocol, NULL, NULL);
    if (!status) status = uw_loop_add_defer(loop, on_defer, NULL, NULL);
    if (!status) status = uw_loop_run(loop, UW_NO_TOKEN);
    uw_printf("run: %s\n", uw_status_name(status));

    uw_loop_free(loop);
    uw_waker_wake(waker); // harmless, though its loop is gone
    uw_waker_drop(&waker);
    uw_event_free(event);
    uw_protocol_uninstall(protocol);
    uw_printf("%zu left open\n", uw_resource_count());
    return status;
}
