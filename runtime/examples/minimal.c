// With the minimal stub a program does its own cleanup. It takes no arguments.
#include <unweave/unweave.h>

UW_MINIMAL_ENTRY;

static void never_run(void *unused) {
    (void)unused;
    uw_printf("a handler ran\n");
}

int main(void) {
    UW_SCOPED(uw_event) event = uw_event_new();
    uw_printf("uw_atexit: %s\n", uw_atexit(never_run, NULL).id ? "taken" : "refused");
    uw_printf("uw_interrupt_install: %s\n", uw_status_name(uw_interrupt_install(never_run, NULL)));
    uw_printf("wait: %s\n", uw_status_name(uw_wait_event(event, UW_MILLISECOND, UW_NO_TOKEN)));
    return 0;
}
