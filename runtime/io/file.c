#include <unweave/file.h>

#include <unweave/heap.h>
#include <unweave/lifecycle.h>

#include "base/list.h"
#include "base/services.h"
#include "lifecycle/exit.h"
#include "lifecycle/unwinder.h"

enum { CHUNK_SIZE = 64 << 10, FIRST_GUESS = 4096 };

// An exit at one of the yields closes the file, and drops what was read or written.
struct transfer {
    struct uw_unwinder unwinder;
    struct uw_file *file;
    char *buffer;
    size_t size, capacity;
};

static void drop(struct uw_unwinder *unwinder) {
    struct transfer *transfer = UW_CONTAINER(unwinder, struct transfer, unwinder);
    if (transfer->file) uw_platform_file_close(transfer->file, false);
    uw_free(transfer->buffer);
}

static size_t chunk_of(size_t size) {
    return size < CHUNK_SIZE ? size : CHUNK_SIZE;
}

static uw_status begin(struct transfer *transfer, const char *path) {
    *transfer = (struct transfer){0};
    uw_seek_services(); // a fiber cannot move once it has an unwinder
    uw_unwinder_push(&transfer->unwinder, drop);
    if (!path) return UW_INVALID_ARGUMENT;
    if (!uw_require_services("uses a file")) return UW_WRONG_CONTEXT;
    uw_yield();
    return UW_OK;
}

// For a pipe or a device that holds a transfer up. An ordinary file is finished whatever happens, so that a
// program can save its work after a break.
static bool gives_up(const struct transfer *transfer) {
    bool is_cancelled = uw_is_shut_down(transfer->unwinder.thread);
    if (is_cancelled) uw_yield();
    return is_cancelled;
}

// An open or a write that a break has ended fails as any other does.
static uw_status finish(struct transfer *transfer, uw_status status) {
    uw_unwinder_run(&transfer->unwinder);
    return status == UW_IO_ERROR && gives_up(transfer) ? UW_CANCELLED : status;
}

static bool reserve(struct transfer *transfer, uint64_t capacity, uw_origin origin) {
    char *buffer = capacity < SIZE_MAX / 2 ? uw_realloc_at(transfer->buffer, capacity, origin) : NULL;
    if (!buffer) return false;
    transfer->buffer = buffer;
    transfer->capacity = capacity;
    return true;
}

// There is always room left over, for the read that finds the end and then for the NUL.
static uw_status read_all(struct transfer *transfer, uint64_t hint, uw_origin origin) {
    if (!reserve(transfer, hint && hint != UINT64_MAX ? hint + 1 : FIRST_GUESS, origin)) return UW_NO_MEMORY;
    for (;; uw_yield()) {
        size_t got = 0;
        uw_status status = uw_platform_file_read(transfer->file, transfer->buffer + transfer->size,
                                                 chunk_of(transfer->capacity - transfer->size), &got);
        if (status == UW_CANCELLED && !gives_up(transfer)) continue;
        if (status || !got) return status;
        transfer->size += got;
        if (transfer->size == transfer->capacity && !reserve(transfer, 2 * transfer->capacity, origin))
            return UW_NO_MEMORY;
    }
}

uw_status uw_file_read_at(const char *path, char **contents, size_t *size, uw_origin origin) {
    if (size) *size = 0;
    if (!contents) return UW_INVALID_ARGUMENT;
    *contents = NULL;
    struct transfer transfer;
    struct uw_file *file;
    uint64_t hint;
    uw_status status = begin(&transfer, path);
    if (!status) status = uw_platform_file_open(path, &file, &hint);
    if (!status) {
        transfer.file = file;
        status = read_all(&transfer, hint, origin);
    }
    if (!status) {
        transfer.buffer[transfer.size] = '\0';
        *contents = transfer.buffer;
        transfer.buffer = NULL;
        if (size) *size = transfer.size;
    }
    return finish(&transfer, status);
}

uw_status uw_file_write(const char *path, const void *contents, size_t size) {
    if (!contents && size) return UW_INVALID_ARGUMENT;
    struct transfer transfer;
    struct uw_file *file;
    uw_status status = begin(&transfer, path);
    if (!status) status = uw_platform_file_create(path, &file);
    if (!status) transfer.file = file;
    for (size_t done = 0; !status && done < size; done += chunk_of(size - done)) {
        if (done) uw_yield();
        status = uw_platform_file_write(file, (const char *)contents + done, chunk_of(size - done));
    }
    if (!status) {
        transfer.file = NULL;
        status = uw_platform_file_close(file, true);
    }
    return finish(&transfer, status);
}
