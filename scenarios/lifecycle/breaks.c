// What a break does to yields, waits and slow calls.
#include "../named.h"

static atomic_int breaks;

static void count_break(void *unused) {
    (void)unused;
    breaks++;
}

static bool never(void *unused) {
    (void)unused;
    return false;
}

static bool tick(void *unused) {
    (void)unused;
    SAY("tick");
    return UW_KEEP;
}

CASE(ticking) {
    uw_atexit(say, "cleanup");
    MUST(uw_loop_add_timer(uw_loop_default(), 500 * MS, tick, NULL, NULL));
    for (;;) uw_yield();
}

CASE(no_loop) {
    uw_atexit(say, "cleanup");
    for (;;) {
        uw_yield();
        assert(!uw_resource_count());
    }
}

static void took_long(void *unused) {
    (void)unused;
    uw_printf("cleanup, %s\n", uw_interrupted() ? "interrupted" : "too soon");
}

// The argument names where the program is when the break comes.
CASE(blocked) {
    static atomic_bool flag;
    uw_atexit(took_long, NULL);
    uw_event event = given("event") ? uw_event_new() : UW_NO_EVENT;
    if (given("sleep")) uw_sleep(UW_FOREVER, UW_NO_TOKEN);
    if (given("event")) uw_wait_event(event, UW_FOREVER, UW_NO_TOKEN);
    if (given("flag")) uw_wait_flag(&flag, UW_FOREVER, UW_NO_TOKEN);
    if (given("condition")) uw_wait_until(never, NULL, 5 * MS, UW_FOREVER, UW_NO_TOKEN);
    if (given("detached")) uw_sleep(UW_FOREVER, uw_token_new_detached());
    if (given("run")) uw_loop_run(uw_loop_default(), UW_NO_TOKEN);
    while (given("dispatch")) MUST(uw_loop_dispatch(uw_loop_default()));
    while (given("print")) uw_printf("%s", "");
    SAY("the wait returned");
}

CASE(handled) {
    uw_atexit(say, "cleanup");
    MUST(uw_interrupt_install(count_break, NULL));
    UW_SCOPED(uw_event) event = uw_event_new();
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    UW_SCOPED(uw_token) child = uw_token_new(UW_NO_TOKEN);
    UW_SCOPED(uw_token) detached = uw_token_new_detached();
    assert(!uw_interrupted());
    SHOW("wait", uw_wait_event(event, UW_FOREVER, child));
    assert(breaks == 1 && uw_interrupted());
    uw_yield();
    SHOW("sleep", uw_sleep(UW_SECOND, UW_NO_TOKEN));
    SHOW("run", uw_loop_run(loop, UW_NO_TOKEN));
    SHOW("dispatch", uw_loop_dispatch(loop));
    SHOW("detached sleep", uw_sleep(50 * MS, detached));
}

// A handler runs even if the program never yields.
CASE(pure_spin) {
    MUST(uw_interrupt_install(count_break, NULL));
    while (!breaks) continue;
    SAY("told");
}

static void once_only(void *unused) {
    (void)unused;
    SAY("press it again to exit");
    uw_interrupt_default();
}

CASE(back_to_default) {
    uw_atexit(say, "cleanup");
    assert(uw_interrupt_install(NULL, NULL) == UW_INVALID_ARGUMENT);
    MUST(uw_interrupt_install(once_only, NULL));
    SHOW("sleep", uw_sleep(UW_FOREVER, UW_NO_TOKEN));
    for (;;) uw_yield();
}

static uw_event event;
static uw_token token;
static uw_waker waker;
static uw_loop loop;

static void use_safe_calls(void *unused) {
    (void)unused;
    MUST(uw_event_signal(event));
    MUST(uw_token_cancel(token));
    MUST(uw_loop_quit(loop));
    uw_waker_wake(waker);
    uw_yield();
    assert(uw_resource_count() == 4);
    breaks++;
}

// Wherever the break lands, even while main holds the runtime's lock.
CASE(safe_calls) {
    event = uw_event_new();
    token = uw_token_new_detached();
    loop = uw_loop_new();
    MUST(uw_loop_add_waker(loop, never, NULL, &waker, NULL));
    MUST(uw_interrupt_install(use_safe_calls, NULL));
    while (!breaks) {
        uw_event_reset(event);
        uw_loop_iterate_until(loop, event, 10 * MS, token);
    }
    uw_interrupt_default();
    assert(uw_token_is_cancelled(token));
    uw_waker_drop(&waker);
    uw_loop_free(loop);
    uw_token_free(token);
    uw_event_free(event);
}

static void settle(void *unused) {
    (void)unused;
    uint64_t start_ns = uw_now_ns();
    SHOW("sleep in cleanup", uw_sleep(500 * MS, UW_NO_TOKEN));
    assert(uw_now_ns() - start_ns >= 500 * MS);
    SHOW("with the root", uw_sleep(500 * MS, uw_token_root()));
}

CASE(sleep_in_cleanup) {
    uw_atexit(say, "cleanup");
    uw_atexit(settle, NULL);
    uw_sleep(UW_FOREVER, UW_NO_TOKEN);
}

static uint64_t break_ns;

static void note_time(void *unused) {
    (void)unused;
    break_ns = uw_now_ns();
}

CASE(prompt) {
    MUST(uw_interrupt_install(note_time, NULL));
    uw_status status = given("run")
                           ? uw_loop_iterate_until(uw_loop_default(), UW_NO_EVENT, UW_SECOND, UW_NO_TOKEN)
                           : uw_sleep(UW_SECOND, UW_NO_TOKEN);
    uint64_t now_ns = uw_now_ns();
    assert(break_ns ? break_ns + MS > now_ns : status != UW_CANCELLED);
}
