// A new file is written under a spare name in its folder. FAT will not rename over a file, so the old one
// first steps aside under another spare name, and comes back if the new one cannot take its place.
#include "platform/uefi/holdings.h"
#include "platform/uefi/paths.h"
#include "platform/uefi/unicode.h"

#define READ_WRITE (EFI_FILE_MODE_READ | EFI_FILE_MODE_WRITE)

enum { SPARE_NAMES = 100, LONGEST_NAME = 255 };

struct uw_file {
    struct uw_uefi_holding holding;
    EFI_FILE *folder;
    CHAR16 *name;
    EFI_FILE *handle;
    bool is_new;
};

struct spare_name {
    CHAR16 text[sizeof "UNWEAV00.TMP"];
};

union description {
    EFI_FILE_INFO info;
    CHAR16 room[sizeof(EFI_FILE_INFO) / sizeof(CHAR16) + LONGEST_NAME];
};

static uw_status describe(EFI_FILE *handle, union description *description) {
    UINTN size = sizeof *description;
    return uw_uefi_status(handle->GetInfo(handle, &(EFI_GUID)EFI_FILE_INFO_ID, &size, description));
}

static uw_status rename_to(EFI_FILE *handle, const CHAR16 *name) {
    union description description;
    size_t length = uw_uefi_wide_length(name);
    uw_status status = length > LONGEST_NAME ? UW_INVALID_ARGUMENT : describe(handle, &description);
    if (status != UW_OK) return status;
    size_t name_size = (length + 1) * sizeof *name;
    __builtin_memcpy((char *)&description + offsetof(EFI_FILE_INFO, FileName), name, name_size);
    description.info.Size = offsetof(EFI_FILE_INFO, FileName) + name_size;
    return uw_uefi_status(
        handle->SetInfo(handle, &(EFI_GUID)EFI_FILE_INFO_ID, description.info.Size, &description));
}

// Opens the file that has the name now. On failure `*handle` is NULL.
static uw_status open_named(const struct uw_file *file, UINT64 mode, EFI_FILE **handle, uint64_t *size) {
    *handle = NULL;
    if (!*file->name) return UW_INVALID_ARGUMENT;
    EFI_FILE *opened;
    uw_status status = uw_uefi_status(file->folder->Open(file->folder, &opened, file->name, mode, 0));
    if (status != UW_OK) return status;
    union description description;
    status = describe(opened, &description);
    if (status == UW_OK && (description.info.Attribute & EFI_FILE_DIRECTORY)) status = UW_INVALID_ARGUMENT;
    if (status != UW_OK) {
        opened->Close(opened);
        return status;
    }
    *handle = opened;
    if (size) *size = description.info.FileSize;
    return UW_OK;
}

static uw_status find_spare_name(EFI_FILE *folder, struct spare_name *name) {
    *name = (struct spare_name){u"UNWEAV00.TMP"};
    for (int number = 0; number < SPARE_NAMES; number++) {
        name->text[6] = '0' + number / 10;
        name->text[7] = '0' + number % 10;
        EFI_FILE *taken;
        EFI_STATUS status = folder->Open(folder, &taken, name->text, EFI_FILE_MODE_READ, 0);
        if (status != EFI_SUCCESS) return status == EFI_NOT_FOUND ? UW_OK : uw_uefi_status(status);
        taken->Close(taken);
    }
    return UW_IO_ERROR;
}

// Close flushes too, but cannot fail. So each step is flushed here, before anything depends on it.
static uw_status take_name(const struct uw_file *file) {
    uw_status status = rename_to(file->handle, file->name);
    return status == UW_OK ? uw_uefi_status(file->handle->Flush(file->handle)) : status;
}

static void discard(struct uw_file *file) {
    if (file->handle) file->handle->Delete(file->handle);
    file->handle = NULL;
}

static uw_status take_place(struct uw_file *file) {
    uw_status status = uw_uefi_status(file->handle->Flush(file->handle));
    if (status != UW_OK) return status;
    EFI_FILE *old;
    status = open_named(file, READ_WRITE, &old, NULL);
    if (status != UW_OK) return status == UW_NOT_FOUND ? take_name(file) : status;

    struct spare_name aside;
    status = find_spare_name(file->folder, &aside);
    if (status == UW_OK) status = rename_to(old, aside.text);
    if (status == UW_OK) {
        status = take_name(file);
        if (status != UW_OK) {
            discard(file); // it may have the name by now
            rename_to(old, file->name);
        }
    }
    (status == UW_OK ? old->Delete : old->Close)(old);
    return status;
}

uw_status uw_platform_file_close(struct uw_file *file, bool keep) {
    uw_status status = file->is_new && keep ? take_place(file) : UW_OK;
    if (file->is_new && (!keep || status != UW_OK)) discard(file);
    if (file->handle) file->handle->Close(file->handle);
    file->folder->Close(file->folder);
    uw_uefi_forget(&file->holding);
    uw_platform_free(file->name);
    uw_platform_free(file);
    return status;
}

static void release(struct uw_uefi_holding *holding) {
    uw_platform_file_close((struct uw_file *)holding, false);
}

// The specification does not say what is opened from a plain file.
static uw_status check_folder(EFI_FILE *folder) {
    union description description;
    uw_status status = describe(folder, &description);
    return status == UW_OK && !(description.info.Attribute & EFI_FILE_DIRECTORY) ? UW_NOT_FOUND : status;
}

// The file has no handle yet.
static uw_status locate(const char *path, struct uw_file **located) {
    struct uw_file *file = uw_platform_allocate(sizeof *file);
    if (!file) return UW_NO_MEMORY;
    *file = (struct uw_file){0};
    uw_status status = uw_uefi_open_parent(path, &file->folder, &file->name);
    if (status != UW_OK) {
        uw_platform_free(file);
        return status;
    }
    uw_uefi_hold(&file->holding, release);
    status = check_folder(file->folder);
    if (status == UW_OK)
        *located = file;
    else
        uw_platform_file_close(file, false);
    return status;
}

uw_status uw_platform_file_open(const char *path, struct uw_file **file, uint64_t *size) {
    uw_status status = locate(path, file);
    if (status != UW_OK) return status;
    status = open_named(*file, EFI_FILE_MODE_READ, &(*file)->handle, size);
    if (status != UW_OK) uw_platform_file_close(*file, false);
    return status;
}

// A name that cannot be replaced is refused now, not after all the writing.
static uw_status begin(struct uw_file *file) {
    EFI_FILE *handle;
    uw_status status = open_named(file, READ_WRITE, &handle, NULL);
    if (handle) handle->Close(handle);
    if (status != UW_OK && status != UW_NOT_FOUND) return status;
    struct spare_name name;
    status = find_spare_name(file->folder, &name);
    if (status != UW_OK) return status;
    status = uw_uefi_status(
        file->folder->Open(file->folder, &handle, name.text, READ_WRITE | EFI_FILE_MODE_CREATE, 0));
    if (status != UW_OK) return status;
    file->handle = handle;
    file->is_new = true;
    return UW_OK;
}

uw_status uw_platform_file_create(const char *path, struct uw_file **file) {
    uw_status status = locate(path, file);
    if (status != UW_OK) return status;
    status = begin(*file);
    if (status != UW_OK) uw_platform_file_close(*file, false);
    return status;
}

uw_status uw_platform_file_read(struct uw_file *file, void *buffer, size_t capacity, size_t *size) {
    UINTN count = capacity;
    uw_status status = uw_uefi_status(file->handle->Read(file->handle, &count, buffer));
    *size = status == UW_OK ? count : 0;
    return status;
}

uw_status uw_platform_file_write(struct uw_file *file, const void *bytes, size_t size) {
    UINTN count = size;
    uw_status status =
        size ? uw_uefi_status(file->handle->Write(file->handle, &count, (void *)bytes)) : UW_OK;
    return status == UW_OK && count != size ? UW_IO_ERROR : status;
}
