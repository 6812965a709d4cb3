#include "../named.h"

static void work_for(uint64_t duration_ns, bool yields) {
    for (uint64_t end_ns = uw_now_ns() + duration_ns; uw_now_ns() < end_ns;)
        if (yields) uw_yield();
}

CASE(hang) {
    MUST(uw_watchdog_enable(UW_SECOND));
    work_for(5 * UW_SECOND, false);
}

CASE(no_hang) {
    work_for(2 * UW_SECOND, false);
    assert(uw_watchdog_enable(0) == UW_INVALID_ARGUMENT);
    MUST(uw_watchdog_enable(UW_SECOND));
    for (int round = 0; round < 6; round++) {
        work_for(900 * MS, false);
        uw_yield();
    }
    MUST(uw_sleep(60 * UW_SECOND, UW_NO_TOKEN));
    MUST(uw_loop_set_busy_poll(uw_loop_default(), true));
    assert(uw_loop_iterate_until(uw_loop_default(), UW_NO_EVENT, 3 * UW_SECOND, UW_NO_TOKEN) == UW_TIMED_OUT);
    MUST(uw_watchdog_disable());
    work_for(3 * UW_SECOND, false);
    MUST(uw_watchdog_enable(UW_FOREVER));
    MUST(uw_watchdog_enable(UW_SECOND)); // left on, for cleanup to turn off
}

// About 30 ms at the true pace, though the simulator's clock runs far ahead during it.
CASE(long_work) {
    static atomic_int steps;
    MUST(uw_watchdog_enable(200 * MS));
    while (++steps < 300000) continue;
    MUST(uw_sleep(100 * UW_SECOND, UW_NO_TOKEN));
}
