// Each kind of source, on the default loop. The second argument says who turns it: `yield` or `run`.
#include "../named.h"

static const uw_guid guid = {0x5d1c7a02, 0x3b9e, 0x4c61, {0x9a, 0x14, 0x7e, 0x20, 0xc8, 0x55, 0x0f, 0xd3}};

static uw_loop loop;
static uint64_t start_ns;
static bool is_over;
static int count;

// To the 100 ms below, so that what fires early shows and what fires a little late does not.
static void stamp(void *what) {
    uw_printf("%s at %d ms\n", (const char *)what, (int)((uw_now_ns() - start_ns) / (100 * MS) * 100));
}

static bool stamp_and_stay(void *what) {
    stamp(what);
    return UW_KEEP;
}

static void end(void *unused) {
    (void)unused;
    is_over = true;
    uw_loop_quit(loop);
}

static void begin(void) {
    loop = uw_loop_default();
    start_ns = uw_now_ns();
}

static void turn_for(uint64_t duration_ns) {
    MUST(uw_loop_add_timeout(loop, duration_ns, end, NULL, NULL));
    if (given("run")) MUST(uw_loop_run(loop, UW_NO_TOKEN));
    while (!is_over) uw_yield();
}

CASE(timer) {
    begin();
    MUST(uw_loop_add_timer(loop, 200 * MS, stamp_and_stay, "tick", NULL));
    turn_for(700 * MS);
}

CASE(timeout) {
    uw_source source;
    begin();
    MUST(uw_loop_add_timeout(loop, 200 * MS, stamp, "timeout", &source));
    turn_for(700 * MS);
    SHOW("remove", uw_source_remove(source));
}

static void signal_twice(void *event) {
    uw_event_signal(*(uw_event *)event);
    uw_event_signal(*(uw_event *)event);
}

CASE(event) {
    begin();
    UW_SCOPED(uw_event) signalled = uw_event_new();
    MUST(uw_loop_add_event(loop, signalled, stamp_and_stay, "event", NULL));
    MUST(uw_loop_add_timeout(loop, 200 * MS, signal_twice, &signalled, NULL));
    MUST(uw_loop_add_timeout(loop, 400 * MS, signal_twice, &signalled, NULL));
    turn_for(700 * MS);
}

static void defer_again(void *unused) {
    (void)unused;
    SAY("second deferred");
    MUST(uw_loop_add_defer(loop, say, "deferred from that", NULL));
}

CASE(defer) {
    begin();
    MUST(uw_loop_add_timeout(loop, 0, say, "timeout", NULL));
    MUST(uw_loop_add_defer(loop, say, "first deferred", NULL));
    MUST(uw_loop_add_defer(loop, defer_again, NULL, NULL));
    turn_for(100 * MS);
}

static bool on_idle(void *name) {
    uw_printf("%s\n", (const char *)name);
    if (++count == 3) MUST(uw_loop_add_defer(loop, say, "deferred", NULL));
    return count < 5;
}

CASE(idle) {
    begin();
    MUST(uw_loop_add_idle(loop, on_idle, "one", NULL));
    MUST(uw_loop_add_idle(loop, on_idle, "other", NULL));
    turn_for(100 * MS);
}

static bool on_key(uw_key key, void *unused) {
    char name[16];
    (void)unused;
    uw_snprintf(name, sizeof name, "key %x", key);
    stamp(name);
    return key != 'q';
}

CASE(key) {
    begin();
    MUST(uw_loop_add_key(loop, on_key, NULL, NULL));
    turn_for(700 * MS);
}

static bool on_protocol(void *interface, void *unused) {
    (void)unused;
    stamp(*(char *)interface ? interface : "another's protocol");
    return UW_KEEP;
}

static void install(void *protocol) {
    uw_protocol_uninstall(uw_protocol_install(&guid, "gone at once"));
    *(uw_protocol *)protocol = uw_protocol_install(&guid, "own protocol");
}

CASE(protocol) {
    begin();
    UW_SCOPED(uw_protocol) before = uw_protocol_install(&guid, "there before");
    UW_SCOPED(uw_protocol) own = {0};
    MUST(uw_loop_add_protocol(loop, &guid, on_protocol, NULL, NULL));
    MUST(uw_loop_add_timeout(loop, 400 * MS, install, &own, NULL));
    turn_for(700 * MS);
}
