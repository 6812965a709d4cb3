// The MP Services protocol of the Platform Initialization specification, which gnu-efi lacks. Calls that
// the back end does not make are left untyped.
#pragma once

#include <efi.h>

#define UW_UEFI_MULTIPROCESSOR_GUID \
    ((EFI_GUID){0x3fdda605, 0xa76e, 0x4f46, {0xad, 0x29, 0x12, 0xf4, 0x53, 0x1b, 0x3d, 0x08}})

enum { UW_UEFI_CORE_BOOTS = 1, UW_UEFI_CORE_IS_ENABLED = 2 };

struct uw_uefi_core_description {
    UINT64 id;
    UINT32 flags;
    UINT32 location[3];
    UINT32 extended_location[6];
};

struct uw_uefi_multiprocessor {
    EFI_STATUS (*count_cores)(void *self, UINTN *count, UINTN *enabled_count);
    EFI_STATUS (*describe_core)(void *self, UINTN number, struct uw_uefi_core_description *description);
    // With no `done` event these two block. This one gives EFI_NOT_READY if any core is busy.
    EFI_STATUS(*start_all_cores)
    (void *self, void (*function)(void *data), BOOLEAN one_by_one, EFI_EVENT done, UINTN timeout_us,
     void *data, UINTN **failed);
    // So should this, but OVMF restarts a busy core.
    EFI_STATUS(*start_core)
    (void *self, void (*function)(void *data), UINTN number, EFI_EVENT done, UINTN timeout_us, void *data,
     BOOLEAN *finished);
    void *switch_boot_core;
    EFI_STATUS (*enable_core)(void *self, UINTN number, BOOLEAN enable, UINT32 *health);
    void *own_number;
};
