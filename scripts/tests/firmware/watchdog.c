#include "raw.h"

// That is set as two seconds, so that it is never early.
#define WATCHDOG_NS (900 * UW_MILLISECOND)
#define LONGER_THAN_WATCHDOG_NS (2500 * UW_MILLISECOND)

static void signal_event(EFI_EVENT timer, void *event) {
    (void)timer;
    uw_event_signal(*(uw_event *)event);
}

static int stay_lively(void) {
    report("enable", uw_watchdog_enable(WATCHDOG_NS));
    spin_for(LONGER_THAN_WATCHDOG_NS, uw_yield);
    say("yielded");
    UW_SCOPED(uw_event) done = uw_event_new();
    EFI_EVENT timer = start_timer(TimerRelative, LONGER_THAN_WATCHDOG_NS, TPL_CALLBACK, signal_event, &done);
    report("wait", uw_wait_event(done, UW_FOREVER, UW_NO_TOKEN));
    services()->CloseEvent(timer);
    return 0;
}

static int hang(void) {
    uw_atexit(say, "cleanup");
    uw_watchdog_enable(WATCHDOG_NS);
    spin_for(WATCHDOG_NS, NULL);
    say("not early");
    spin_for(5 * UW_SECOND, NULL);
    say("survived");
    return 0;
}

static int spin_unguarded(void) {
    spin_for(LONGER_THAN_WATCHDOG_NS, NULL);
    say("survived");
    return 0;
}

int main(int count, char **arguments) {
    static const struct test_case cases[] = {
        {"lively", stay_lively}, {"hang", hang}, {"unguarded", spin_unguarded}};
    (void)count;
    return RUN_CASE(cases, arguments);
}
