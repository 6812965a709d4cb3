// A watch sees what is installed after it began and still is, by the runtime or by raw calls.
#include "raw.h"

static const uw_guid guid = TEST_GUID;
static EFI_GUID raw_guid = TEST_GUID;
static EFI_HANDLE raw_handle;
static char raw_interface[] = "raw, from a notify";

static bool show(void *interface, void *done) {
    say(interface);
    if (interface == raw_interface) uw_event_signal(*(uw_event *)done);
    return UW_KEEP;
}

static void install_raw(EFI_EVENT timer, void *data) {
    (void)timer, (void)data;
    services()->InstallProtocolInterface(&raw_handle, &raw_guid, EFI_NATIVE_INTERFACE, raw_interface);
}

int main(void) {
    UW_SCOPED(uw_event) done = uw_event_new();
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    UW_SCOPED(uw_protocol) early = uw_protocol_install(&guid, "too early");
    uw_printf("firmware finds: %s\n", (const char *)find_protocol(raw_guid));
    uw_loop_add_protocol(loop, &guid, show, &done, NULL);
    UW_SCOPED(uw_protocol) first = uw_protocol_install(&guid, "first");
    uw_protocol_uninstall(uw_protocol_install(&guid, "withdrawn"));
    UW_SCOPED(uw_protocol) second = uw_protocol_install(&guid, "second");

    EFI_EVENT timer = start_timer(TimerRelative, 100 * UW_MILLISECOND, TPL_CALLBACK, install_raw, NULL);
    uw_status status = uw_loop_iterate_until(loop, done, UW_FOREVER, UW_NO_TOKEN);
    services()->CloseEvent(timer);
    services()->UninstallProtocolInterface(raw_handle, &raw_guid, raw_interface);
    return status;
}
