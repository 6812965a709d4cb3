// The seam's files, over the same ones that libc's calls see.
#include "platform/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "core/state.h"
#include "guest/files.h"
#include "guest/overlay.h"
#include "memory/access.h"
#include "platform/firmware.h"
#include "platform/stimuli.h"

struct uw_file {
    int descriptor;
    char target[]; // the path that it replaces when it is kept; empty if there is none
};

static uw_status status_of(int error) {
    return error == ENOENT || error == ENOTDIR ? UW_NOT_FOUND
           : error == EACCES || error == EPERM ? UW_DENIED
           : error == EISDIR                   ? UW_INVALID_ARGUMENT
                                               : UW_IO_ERROR;
}

static uw_status begin_opening(const char *given) {
    if (stimuli_fail_allocation()) return UW_NO_MEMORY;
    files_step(NO_DESCRIPTOR);
    access_read_string(given, PATH_MAX);
    return UW_OK;
}

// Writes the path as this machine spells it.
static uw_status look_up(const char *given, char path[PATH_MAX], struct stat *status) {
    size_t length = strnlen(given, PATH_MAX);
    if (length >= PATH_MAX) return UW_INVALID_ARGUMENT;
    for (size_t i = 0; i <= length; i++) path[i] = given[i] == '\\' && is_firmware() ? '/' : given[i];
    if (overlay_stat(path, status)) *status = (struct stat){.st_mode = S_IFREG};
    return S_ISDIR(status->st_mode) ? UW_INVALID_ARGUMENT : UW_OK;
}

static uw_status finish_opening(int descriptor, const char *target, struct uw_file **file) {
    if (descriptor < 0) return status_of(errno);
    *file = heap_allocate(sizeof **file + strlen(target) + 1, 0, BLOCK_MALLOC, true);
    (*file)->descriptor = descriptor;
    memcpy((*file)->target, target, strlen(target));
    firmware_hold(HOLDING_FILE, 1);
    return UW_OK;
}

uw_status uw_platform_file_open(const char *given, struct uw_file **file, uint64_t *size) {
    ENTER();
    char path[PATH_MAX];
    struct stat status;
    uw_status result = begin_opening(given);
    if (!result) result = look_up(given, path, &status);
    if (result) return result;
    *size = (uint64_t)status.st_size;
    return finish_opening(files_open(path, O_RDONLY), "", file);
}

uw_status platform_file_create(const char *given, struct uw_file **file) {
    char path[PATH_MAX];
    struct stat status;
    uw_status result = look_up(given, path, &status);
    if (result) return result;
    if (!S_ISREG(status.st_mode)) return finish_opening(files_open(path, O_WRONLY), "", file);
    return overlay_has_folder_for(path) ? finish_opening(files_open(NULL, O_RDWR), path, file) : UW_NOT_FOUND;
}

uw_status uw_platform_file_create(const char *given, struct uw_file **file) {
    ENTER();
    uw_status result = begin_opening(given);
    return result ? result : platform_file_create(given, file);
}

uw_status uw_platform_file_read(struct uw_file *file, void *buffer, size_t capacity, size_t *size) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    ssize_t length = files_read(file->descriptor, buffer, heap_valid_prefix((uintptr_t)buffer, capacity));
    if (length < 0) return status_of(errno);
    access_write(buffer, *size = (size_t)length);
    return UW_OK;
}

uw_status platform_file_write(struct uw_file *file, const void *bytes, size_t size) {
    return files_write(file->descriptor, bytes, size) == (ssize_t)size ? UW_OK : UW_IO_ERROR;
}

uw_status uw_platform_file_write(struct uw_file *file, const void *bytes, size_t size) {
    ENTER();
    files_step(file->descriptor);
    access_read(bytes, size);
    return platform_file_write(file, bytes, size);
}

void platform_file_close(struct uw_file *file, bool keep) {
    struct block *block = heap_block_to_free(file, BLOCK_MALLOC, "uw_platform_file_close");
    if (keep && *file->target) overlay_replace(file->target, dup(files_host(file->descriptor)));
    files_close(file->descriptor);
    heap_free(block);
    firmware_hold(HOLDING_FILE, -1);
}

uw_status uw_platform_file_close(struct uw_file *file, bool keep) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    platform_file_close(file, keep);
    return UW_OK;
}
