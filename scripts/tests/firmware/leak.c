// Leaves things behind, for the observer to look for.
#include "raw.h"

enum { LEAKED_BYTES = 64 * 1024 };

static bool count_tick(void *counter) {
    (*(EFI_EVENT_NOTIFY *)counter)(NULL, NULL);
    return UW_KEEP;
}

static bool ignore_key(uw_key key, void *data) {
    (void)key, (void)data;
    return UW_KEEP;
}

static bool ignore_interface(void *interface, void *data) {
    (void)interface, (void)data;
    return UW_KEEP;
}

// The path names its volume. For any other, the shell holds on to a copy of its current folder's name.
static int leak_everything(void) {
    uw_guid guid = TEST_GUID;
    uw_loop loop = uw_loop_new();
    char *script;
    bool is_made = uw_malloc(LEAKED_BYTES) && uw_arena_new(LEAKED_BYTES).id && uw_event_new().id &&
                   uw_token_new(UW_NO_TOKEN).id && uw_protocol_install(&guid, "left").id &&
                   uw_file_read("fs0:/startup.nsh", &script, NULL) == UW_OK &&
                   uw_loop_add_key(loop, ignore_key, NULL, NULL) == UW_OK &&
                   uw_loop_add_protocol(loop, &guid, ignore_interface, NULL, NULL) == UW_OK;
    return !is_made;
}

static int leak_timer(void) {
    uw_loop loop = uw_loop_new();
    uw_loop_add_timer(loop, 10 * UW_MILLISECOND, count_tick, find_protocol((EFI_GUID)COUNTER_GUID), NULL);
    uw_watchdog_enable(60 * UW_SECOND);
    uw_loop_iterate_until(loop, UW_NO_EVENT, 300 * UW_MILLISECOND, UW_NO_TOKEN);
    return 0;
}

static int leak_raw_timer(void) {
    EFI_EVENT_NOTIFY *counter = find_protocol((EFI_GUID)COUNTER_GUID);
    start_timer(TimerPeriodic, 10 * UW_MILLISECOND, TPL_CALLBACK, *counter, NULL);
    return uw_sleep(100 * UW_MILLISECOND, UW_NO_TOKEN);
}

int main(int count, char **arguments) {
    static const struct test_case cases[] = {
        {"everything", leak_everything}, {"timer", leak_timer}, {"raw-timer", leak_raw_timer}};
    (void)count;
    return RUN_CASE(cases, arguments);
}
