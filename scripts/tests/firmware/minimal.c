// The minimal stub leaves Ctrl-C to the shell, and cleans up nothing but the platform's own.
#include "raw.h"

UW_MINIMAL_ENTRY;

static int await_break(void) {
    uw_printf("atexit: %s\n", uw_atexit(say, "cleanup").id ? "accepted" : "refused");
    say("ready");
    EFI_SHELL_PROTOCOL *shell = find_protocol((EFI_GUID)EFI_SHELL_PROTOCOL_GUID);
    // Checking also clears it, so the script goes on.
    while (services()->CheckEvent(shell->ExecutionBreak) != EFI_SUCCESS) uw_yield();
    uw_printf("the shell has the break, and we have %s\n", uw_interrupted() ? "too" : "not");
    return 4;
}

static bool ignore(void *interface, void *data) {
    (void)interface, (void)data;
    return UW_KEEP;
}

static int leave_open(void) {
    uw_guid guid = TEST_GUID;
    report("watch", uw_loop_add_protocol(uw_loop_new(), &guid, ignore, NULL, NULL));
    uw_protocol_install(&guid, "left");
    return uw_sleep(50 * UW_MILLISECOND, UW_NO_TOKEN);
}

static int leave_connected(void) {
    static char zeros[100000];
    uw_listener listener;
    uw_tcp tcp;
    uw_tcp_listen((uw_address){.port = 7000}, &listener);
    say("ready");
    uw_tcp_accept(listener, &tcp, UW_FOREVER, UW_NO_TOKEN);
    return uw_tcp_write(tcp, zeros, sizeof zeros, NULL, UW_FOREVER, UW_NO_TOKEN);
}

int main(int count, char **arguments) {
    static const struct test_case cases[] = {
        {"break", await_break}, {"leak", leave_open}, {"tcp", leave_connected}};
    (void)count;
    return RUN_CASE(cases, arguments);
}
