// The shell only resolves a path, with its current folder and its names for volumes. The file is then opened
// on the volume itself, just as it is when there is no shell.
#include "platform/uefi/paths.h"

#include "platform/uefi/unicode.h"

const void *uw_uefi_file_node(const EFI_DEVICE_PATH *path, size_t *length) {
    const void *text = NULL;
    for (; path && !IsDevicePathEnd(path); path = NextDevicePathNode(path)) {
        size_t size = DevicePathNodeLength(path);
        if (size < sizeof *path) break;
        if (path->Type != MEDIA_DEVICE_PATH || path->SubType != MEDIA_FILEPATH_DP || size < sizeof *path + 2)
            continue;
        text = path + 1;
        *length = (size - sizeof *path) / sizeof(CHAR16) - 1;
    }
    return text;
}

static CHAR16 *copy_wide(const void *text, size_t length) {
    CHAR16 *copy = uw_platform_allocate((length + 1) * sizeof *copy);
    if (!copy) return NULL;
    __builtin_memcpy(copy, text, length * sizeof *copy);
    copy[length] = 0;
    return copy;
}

static uw_status convert(const char *path, CHAR16 **wide) {
    size_t size = 1;
    while (path[size - 1]) size++;
    *wide = uw_platform_allocate(size * sizeof **wide);
    if (!*wide) return UW_NO_MEMORY;
    uw_uefi_widen(*wide, path);
    for (CHAR16 *unit = *wide; *unit; unit++) {
        // Different malformed paths would name one file.
        if (*unit == UW_UEFI_REPLACEMENT) return UW_INVALID_ARGUMENT;
        if (*unit == '/') *unit = '\\';
    }
    return UW_OK;
}

static bool names_a_volume(const CHAR16 *path) {
    while (*path && *path != ':') path++;
    return *path;
}

// Replaces `*path` with one that starts at the root of `*volume`.
static uw_status resolve(CHAR16 **path, EFI_HANDLE *volume) {
    EFI_SHELL_PROTOCOL *shell = uw_uefi_shell();
    EFI_DEVICE_PATH *whole = shell ? shell->GetDevicePathFromFilePath(*path) : NULL, *rest = whole;
    if (!whole) {
        // A shell starts with no current folder.
        if (names_a_volume(*path) || (shell && shell->GetCurDir(NULL))) return UW_NOT_FOUND;
        EFI_LOADED_IMAGE *image = uw_uefi_loaded_image();
        *volume = image ? image->DeviceHandle : NULL;
        return UW_OK;
    }
    EFI_STATUS found =
        uw_uefi_boot->LocateDevicePath(&(EFI_GUID)EFI_SIMPLE_FILE_SYSTEM_PROTOCOL_GUID, &rest, volume);
    size_t length = 0;
    const void *text = uw_uefi_file_node(rest, &length);
    uw_platform_free(*path);
    *path = copy_wide(text ? text : u"", length);
    uw_uefi_boot->FreePool(whole);
    return found != EFI_SUCCESS ? UW_NOT_FOUND : *path ? UW_OK : UW_NO_MEMORY;
}

// Leaves only the last part in `path`.
static uw_status open_parent_on(EFI_HANDLE volume, CHAR16 *path, EFI_FILE **folder) {
    EFI_FILE_IO_INTERFACE *system =
        uw_uefi_protocol_of(volume, (EFI_GUID)EFI_SIMPLE_FILE_SYSTEM_PROTOCOL_GUID);
    EFI_FILE *root;
    EFI_STATUS status = system ? system->OpenVolume(system, &root) : EFI_NOT_FOUND;
    if (status != EFI_SUCCESS) return uw_uefi_status(status);
    size_t length = uw_uefi_wide_length(path), start = length;
    while (start && path[start - 1] != '\\') start--;
    *folder = root;
    if (start > 1) {
        path[start - 1] = 0;
        status = root->Open(root, folder, path, EFI_FILE_MODE_READ, 0);
        root->Close(root);
    }
    __builtin_memmove(path, path + start, (length - start + 1) * sizeof *path);
    return uw_uefi_status(status);
}

uw_status uw_uefi_open_parent(const char *path, EFI_FILE **folder, CHAR16 **name) {
    if (!*path) return UW_NOT_FOUND;
    EFI_HANDLE volume = NULL;
    uw_status status = convert(path, name);
    if (status == UW_OK) status = resolve(name, &volume);
    if (status == UW_OK) status = open_parent_on(volume, *name, folder);
    if (status != UW_OK) uw_platform_free(*name);
    return status;
}
