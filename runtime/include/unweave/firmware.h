// Protocols, and the way to the rest of UEFI. On Linux the only protocols are the program's own.
#pragma once

#include <stdint.h>

#include <unweave/resource.h>
#include <unweave/status.h>

// Laid out as EFI_GUID.
typedef struct uw_guid {
    uint32_t data1;
    uint16_t data2, data3;
    uint8_t data4[8];
} uw_guid;

typedef struct uw_protocol {
    uint64_t id;
} uw_protocol;

// Installs `interface`, which stays the caller's, on a new firmware handle. Zeroed if `guid` is NULL,
// there is no memory or the firmware refuses. Any thread, but on firmware only the boot core.
#define uw_protocol_install(guid, interface) uw_protocol_install_at((guid), (interface), UW_HERE)
uw_protocol uw_protocol_install_at(const uw_guid *guid, void *interface, uw_origin origin);

// UW_DENIED if a driver will not let go of it; it then stays installed.
uw_status uw_protocol_uninstall(uw_protocol protocol);

static inline void uw_protocol_leave_scope_(const uw_protocol *protocol) {
    uw_protocol_uninstall(*protocol);
}

// The EFI_SYSTEM_TABLE and the image's EFI_HANDLE, or NULL on Linux and in the simulator. What you open
// through them is yours to close, in a uw_atexit handler. To bring an EFI_EVENT into a loop, have its
// notify function call uw_event_signal or uw_waker_wake. Safe anywhere.
void *uw_firmware_system_table(void);
void *uw_firmware_image(void);
