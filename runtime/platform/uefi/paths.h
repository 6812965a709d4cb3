#pragma once

#include "platform/uefi/firmware.h"

// Opens the folder that holds `path`, and gives the last part of the path, which may be empty. The caller
// closes `*folder` and gives `*name` to uw_platform_free.
uw_status uw_uefi_open_parent(const char *path, EFI_FILE **folder, CHAR16 **name);

// The text of a device path's last file node, which may not be aligned; or NULL. `*length` excludes the NUL.
const void *uw_uefi_file_node(const EFI_DEVICE_PATH *path, size_t *length);
