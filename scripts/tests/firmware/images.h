// Starts other images with no shell in between.
#pragma once

#include <efi.h>
#include <stddef.h>

static inline size_t wide_size(const CHAR16 *text) {
    size_t length = 0;
    while (text[length]) length++;
    return (length + 1) * sizeof *text;
}

static inline void *protocol_of(EFI_BOOT_SERVICES *boot, EFI_HANDLE handle, EFI_GUID guid) {
    void *interface = NULL;
    boot->HandleProtocol(handle, &guid, &interface);
    return interface;
}

// Loads the file that a media node with those contents names on `device`. NULL if there is none.
static inline EFI_HANDLE load_image(EFI_BOOT_SERVICES *boot, EFI_HANDLE parent, EFI_HANDLE device, UINT8 kind,
                                    const void *contents, size_t size) {
    const EFI_DEVICE_PATH *start = protocol_of(boot, device, (EFI_GUID)EFI_DEVICE_PATH_PROTOCOL_GUID);
    if (!start) return NULL;
    const EFI_DEVICE_PATH *end = start;
    while (!IsDevicePathEnd(end)) end = NextDevicePathNode(end);
    size_t prefix_size = (const char *)end - (const char *)start;

    char path[1024];
    if (prefix_size + size + 2 * sizeof *end > sizeof path) return NULL;
    __builtin_memcpy(path, start, prefix_size);
    EFI_DEVICE_PATH *node = (EFI_DEVICE_PATH *)(path + prefix_size);
    size_t node_size = sizeof *node + size;
    *node = (EFI_DEVICE_PATH){MEDIA_DEVICE_PATH, kind, {node_size & 0xff, node_size >> 8}};
    __builtin_memcpy(node + 1, contents, size);
    *NextDevicePathNode(node) = *end;

    EFI_HANDLE image;
    return boot->LoadImage(FALSE, parent, (EFI_DEVICE_PATH *)path, NULL, 0, &image) == EFI_SUCCESS ? image
                                                                                                   : NULL;
}

// Loads a file from the parent's own volume.
static inline EFI_HANDLE load_file(EFI_BOOT_SERVICES *boot, EFI_HANDLE parent, const CHAR16 *name) {
    EFI_LOADED_IMAGE *own = protocol_of(boot, parent, (EFI_GUID)EFI_LOADED_IMAGE_PROTOCOL_GUID);
    return load_image(boot, parent, own->DeviceHandle, MEDIA_FILEPATH_DP, name, wide_size(name));
}

static inline EFI_STATUS start_image(EFI_BOOT_SERVICES *boot, EFI_HANDLE image, CHAR16 *options) {
    if (!image) return EFI_NOT_FOUND;
    EFI_LOADED_IMAGE *loaded = protocol_of(boot, image, (EFI_GUID)EFI_LOADED_IMAGE_PROTOCOL_GUID);
    loaded->LoadOptions = options;
    loaded->LoadOptionsSize = wide_size(options);
    return boot->StartImage(image, NULL, NULL);
}
