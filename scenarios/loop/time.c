// Timers and waits against the clock.
#include "../named.h"

#define HOUR (3600 * UW_SECOND)

static uint64_t start_ns;

static uint64_t elapsed_ns(void) {
    return uw_now_ns() - start_ns;
}

static bool never(void *looks) {
    if (looks) ++*(int *)looks;
    return false;
}

static void check_due(void *delay_ns) {
    assert(elapsed_ns() >= *(const uint64_t *)delay_ns);
    SAY("on time");
}

CASE(never_early) {
    static atomic_bool flag;
    static const uint64_t delays_ns[] = {1, 3 * MS, 10 * MS, 25 * MS};
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    UW_SCOPED(uw_event) event = uw_event_new();
    for (const uint64_t *delay_ns = delays_ns; delay_ns < delays_ns + 4; delay_ns++) {
        start_ns = uw_now_ns();
        MUST(uw_sleep(*delay_ns, UW_NO_TOKEN));
        assert(elapsed_ns() >= *delay_ns);
        assert(uw_wait_event(event, *delay_ns, UW_NO_TOKEN) == UW_TIMED_OUT && elapsed_ns() >= 2 * *delay_ns);
        assert(uw_wait_flag(&flag, *delay_ns, UW_NO_TOKEN) == UW_TIMED_OUT && elapsed_ns() >= 3 * *delay_ns);
        start_ns = uw_now_ns();
        MUST(uw_loop_add_timeout(loop, *delay_ns, check_due, (void *)delay_ns, NULL));
        assert(uw_loop_iterate_until(loop, event, 2 * *delay_ns, UW_NO_TOKEN) == UW_TIMED_OUT);
        assert(elapsed_ns() >= 2 * *delay_ns);
    }
}

CASE(extremes) {
    int looks = 0;
    uw_source source;
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    UW_SCOPED(uw_event) event = uw_event_new();
    SHOW("an interval of 0", uw_loop_add_timer(loop, 0, never, NULL, &source));
    SHOW("no callback", uw_loop_add_timeout(loop, 1, NULL, NULL, NULL));
    SHOW("an I/O interval of 0", uw_loop_set_io_interval(loop, 0));
    SHOW("no flag", uw_wait_flag(NULL, 0, UW_NO_TOKEN));
    SHOW("no sleep", uw_sleep(0, UW_NO_TOKEN));
    SHOW("no timeout", uw_wait_event(event, 0, UW_NO_TOKEN));
    SHOW("one look", uw_wait_until(never, &looks, UW_FOREVER, 0, UW_NO_TOKEN));
    SHOW("a first and a last", uw_wait_until(never, &looks, UW_FOREVER - 1, MS, UW_NO_TOKEN));
    assert(looks == 3 || looks == 2); // the first may itself come after the deadline
    for (uint64_t less = 0; less < 3; less++) {
        MUST(uw_loop_add_timeout(loop, UW_FOREVER - less * HOUR / 2, say, "wrapped round", &source));
        MUST(uw_loop_add_timer(loop, UW_FOREVER - less, never, &looks, NULL));
    }
    MUST(uw_loop_add_timeout(loop, 24 * HOUR * 365 * 20, say, "twenty years on", NULL));
    MUST(uw_loop_add_timeout(loop, 24 * HOUR * 365 * 21, quit, &loop, NULL));
    MUST(uw_loop_add_timeout(loop, 0, say, "at once", NULL));
    SHOW("run", uw_loop_run(loop, UW_NO_TOKEN));
    SHOW("remove", uw_source_remove(source));
    assert(looks <= 3);
}

static bool slow_tick(void *ticks) {
    uw_printf("tick at %d ms\n", (int)(elapsed_ns() / (50 * MS) * 50));
    if (++*(int *)ticks == 2) uw_sleep(270 * MS, UW_NO_TOKEN);
    return UW_KEEP;
}

CASE(missed_ticks) {
    int ticks = 0;
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    start_ns = uw_now_ns();
    MUST(uw_loop_add_timer(loop, 100 * MS, slow_tick, &ticks, NULL));
    uw_loop_iterate_until(loop, UW_NO_EVENT, 650 * MS, UW_NO_TOKEN);
}

static bool count_tick(void *ticks) {
    return ++*(int *)ticks;
}

CASE(no_drift) {
    int ticks = 0;
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    MUST(uw_loop_add_timer(loop, 33 * MS, count_tick, &ticks, NULL));
    uw_loop_iterate_until(loop, UW_NO_EVENT, 33 * MS * 100 + 16 * MS, UW_NO_TOKEN);
    uw_printf("%d ticks\n", ticks);
}

static bool is_ready(void *looks) {
    ++*(int *)looks;
    return elapsed_ns() >= 2 * MS;
}

// A status register that is ready after 2 ms, polled on a machine whose tick is 10.
CASE(hardware) {
    int looks = 0;
    start_ns = uw_now_ns();
    SHOW("spinning", uw_wait_until(is_ready, &looks, 0, UW_SECOND, UW_NO_TOKEN));
    assert(elapsed_ns() < 3 * MS);
    looks = 0;
    SHOW("stuck", uw_wait_until(never, &looks, 100 * MS, 5 * UW_SECOND, UW_NO_TOKEN));
    assert(looks > 40 && looks < 53);
}
