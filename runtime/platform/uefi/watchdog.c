#include <unweave/clock.h>

#include "platform/uefi/firmware.h"

// Codes up to 0xffff are the firmware's.
enum { WATCHDOG_CODE = 0x10000 };

// Firmware's timers may fire a tick early, and the slowest tick in use is 55 ms.
#define TICK_MARGIN_NS (100 * UW_MILLISECOND)

uw_status uw_platform_watchdog(uint64_t timeout_ns) {
    UINTN seconds = timeout_ns / UW_SECOND + (timeout_ns % UW_SECOND + TICK_MARGIN_NS) / UW_SECOND + 1;
    EFI_STATUS status = uw_uefi_boot->SetWatchdogTimer(timeout_ns ? seconds : 0, WATCHDOG_CODE, 0, NULL);
    return status == EFI_SUCCESS ? UW_OK : UW_UNSUPPORTED;
}
