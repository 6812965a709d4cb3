#include <unweave/clock.h>

#include "platform/uefi/firmware.h"

// Codes up to 0xffff are the firmware's.
enum { WATCHDOG_CODE = 0x10000 };

// The specification lets it be this much early.
enum { MARGIN_SECONDS = 1 };

uw_status uw_platform_watchdog(uint64_t timeout_ns) {
    UINTN seconds = timeout_ns / UW_SECOND + (timeout_ns % UW_SECOND != 0) + MARGIN_SECONDS;
    EFI_STATUS status = uw_uefi_boot->SetWatchdogTimer(timeout_ns ? seconds : 0, WATCHDOG_CODE, 0, NULL);
    return status == EFI_SUCCESS ? UW_OK : UW_UNSUPPORTED;
}
