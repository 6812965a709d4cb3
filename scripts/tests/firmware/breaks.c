// Each case says "ready" when it wants a Ctrl-C.
#include "raw.h"

static atomic_int breaks;

static void count_break(void *data) {
    (void)data;
    breaks++;
}

static int yield_for_ever(void) {
    say("ready");
    for (;;) uw_yield();
}

static int sleep_for_ever(void) {
    say("ready");
    report("sleep", uw_sleep(UW_FOREVER, UW_NO_TOKEN));
    return 5;
}

static int unwind(void) {
    uw_interrupt_install(count_break, NULL);
    return sleep_for_ever();
}

// The pause at the end gives a second call for the same Ctrl-C time to come.
static int spin(void) {
    uw_interrupt_install(count_break, NULL);
    for (int round = 1; round <= 2; round++) {
        say("ready");
        while (breaks < round) continue;
        spin_for(100 * UW_MILLISECOND, NULL);
        uw_printf("breaks: %d\n", breaks);
    }
    return 0;
}

static bool show_key(uw_key key, void *loop) {
    uw_printf("key %x\n", key);
    if (key == 'q') uw_loop_quit(*(uw_loop *)loop);
    return UW_KEEP;
}

static int read_keys(void) {
    uw_interrupt_install(count_break, NULL);
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    UW_SCOPED(uw_token) go_on = uw_token_new_detached();
    uw_loop_add_key(loop, show_key, &loop, NULL);
    say("ready");
    uw_status status = uw_loop_run(loop, go_on);
    uw_printf("breaks: %d\n", breaks);
    return status;
}

// What an earlier program left in the queue.
static int list_queue(void) {
    SIMPLE_INPUT_INTERFACE *input = system_table()->ConIn;
    for (EFI_INPUT_KEY key; input->ReadKeyStroke(input, &key) == EFI_SUCCESS;)
        uw_printf("queued %x\n", key.UnicodeChar);
    return 0;
}

int main(int count, char **arguments) {
    static const struct test_case cases[] = {{"yield", yield_for_ever}, {"sleep", sleep_for_ever},
                                             {"unwind", unwind},        {"spin", spin},
                                             {"keys", read_keys},       {"queue", list_queue}};
    uw_atexit(say, "cleanup");
    return count < 2 ? sleep_for_ever() : RUN_CASE(cases, arguments);
}
