// The shell only resolves a path, with its current folder and its names for volumes. The file is then opened
// on the volume itself, just as it is when there is no shell.
#include "platform/uefi/paths.h"

#include "platform/uefi/unicode.h"

// Returns NULL past the last, or at one that is malformed.
static const EFI_DEVICE_PATH *next_file_node(const EFI_DEVICE_PATH *node) {
    for (; node && !IsDevicePathEnd(node) && (size_t)DevicePathNodeLength(node) >= sizeof *node;
         node = NextDevicePathNode(node))
        if (node->Type == MEDIA_DEVICE_PATH && node->SubType == MEDIA_FILEPATH_DP) return node;
    return NULL;
}

// One backslash joins two nodes, whether neither has it or both do. A node need not be aligned.
static size_t append_node(CHAR16 *text, size_t length, const EFI_DEVICE_PATH *node) {
    size_t count = (DevicePathNodeLength(node) - sizeof *node) / sizeof *text;
    for (size_t i = 0; i < count; i++) {
        CHAR16 unit;
        __builtin_memcpy(&unit, (const char *)(node + 1) + i * sizeof unit, sizeof unit);
        if (!unit) break;
        if (!i && length) {
            length -= text[length - 1] == '\\';
            if (unit != '\\') text[length++] = '\\';
        }
        text[length++] = unit;
    }
    return length;
}

CHAR16 *uw_uefi_file_path(const EFI_DEVICE_PATH *path) {
    // Each node's header leaves room for a backslash.
    size_t size = sizeof(CHAR16), length = 0;
    for (const EFI_DEVICE_PATH *node = path; (node = next_file_node(node)); node = NextDevicePathNode(node))
        size += DevicePathNodeLength(node);
    CHAR16 *text = uw_platform_allocate(size);
    if (!text) return NULL;
    for (const EFI_DEVICE_PATH *node = path; (node = next_file_node(node)); node = NextDevicePathNode(node))
        length = append_node(text, length, node);
    text[length] = 0;
    return text;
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
    uw_platform_free(*path);
    *path = uw_uefi_file_path(rest);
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
