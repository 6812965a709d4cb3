#include "raw.h"

static int write_unicode(void) {
    uw_printf("é€ split:\xe2\x82");
    uw_printf("\xac beyond:😀 cut:\xc3! overlong:\xc0\xaf\n");
    for (int i = 0; i < 3; i++) uw_printf("%0200dé\n", i);
    uw_printf("controls:\b\t\r\x1b[1m\a\x7f\xc2\x9b\n");
    return 0;
}

// Freeing what is not a block gives a warning.
static int write_both_streams(void) {
    say("before");
    uw_free(&(max_align_t){0});
    say("after");
    return 0;
}

static void speak_and_signal(EFI_EVENT timer, void *done) {
    (void)timer;
    uw_printf("in the notify, sleep: %s\n", uw_status_name(uw_sleep(1, UW_NO_TOKEN)));
    uw_event_signal(*(uw_event *)done);
}

static int use_notifies(void) {
    for (EFI_TPL priority = TPL_CALLBACK; priority <= TPL_NOTIFY; priority += TPL_NOTIFY - TPL_CALLBACK) {
        UW_SCOPED(uw_event) done = uw_event_new();
        EFI_EVENT timer = start_timer(TimerRelative, 50 * UW_MILLISECOND, priority, speak_and_signal, &done);
        report("wait", uw_wait_event(done, UW_FOREVER, UW_NO_TOKEN));
        services()->CloseEvent(timer);
    }
    return 0;
}

int main(int count, char **arguments) {
    static const struct test_case cases[] = {
        {"unicode", write_unicode}, {"streams", write_both_streams}, {"notify", use_notifies}};
    (void)count;
    return RUN_CASE(cases, arguments);
}
