#pragma once

#include "platform/uefi/firmware.h"

// Opens the folder that holds `path`, and gives the last part of the path, which may be empty. The caller
// closes `*folder` and gives `*name` to uw_platform_free.
uw_status uw_uefi_open_parent(const char *path, EFI_FILE **folder, CHAR16 **name);

// The path that a device path's file nodes spell, for uw_platform_free. It is empty if there are none, and
// NULL if there is no memory.
CHAR16 *uw_uefi_file_path(const EFI_DEVICE_PATH *path);
