// The calls on descriptors and paths.
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/uio.h>
#include <unistd.h>

#include "guest/bind.h"
#include "guest/files.h"
#include "guest/overlay.h"
#include "guest/status.h"
#include "guest/threads.h"
#include "memory/access.h"

static const char *begin_with_path(const char *path) {
    files_step(NO_DESCRIPTOR);
    access_read_string(path, PATH_MAX);
    return path;
}

static void begin_cancellable(int descriptor) {
    files_step(descriptor);
    cancellation_point();
}

static int open_path(const char *path, int flags, mode_t mode) {
    begin_with_path(path);
    cancellation_point();
    return files_open_with_mode(path, flags, mode);
}

static ssize_t finish_read(void *buffer, ssize_t length) {
    if (length > 0) access_write(buffer, (size_t)length);
    return length;
}

// No more than fits, so that an overflow is reported and not carried out.
static size_t room_for(void *buffer, size_t size) {
    size_t valid = heap_valid_prefix((uintptr_t)buffer, size);
    return valid < size ? valid + 1 : size;
}

GUEST(int, open, const char *path, int flags, ...) {
    ENTER();
    va_list rest;
    va_start(rest, flags);
    mode_t mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    return open_path(path, flags, mode);
}

GUEST(int, creat, const char *path, mode_t mode) {
    ENTER();
    return open_path(path, O_WRONLY | O_CREAT | O_TRUNC, mode);
}

GUEST(int, mkstemp, char *template) {
    ENTER();
    size_t length = strlen(begin_with_path(template));
    if (length < 6 || strcmp(template + length - 6, "XXXXXX") != 0) return through_errno(EINVAL);
    access_write(template, length);
    for (unsigned number = 0;; number++) {
        for (unsigned i = 1, rest = number; i <= 6; i++, rest /= 26)
            template[length - i] = (char)('a' + rest % 26);
        int descriptor = files_open_with_mode(template, O_RDWR | O_CREAT | O_EXCL, S_IRUSR | S_IWUSR);
        if (descriptor >= 0 || errno != EEXIST) return descriptor;
    }
}

GUEST(int, close, int descriptor) {
    ENTER();
    begin_cancellable(NO_DESCRIPTOR);
    return files_close(descriptor);
}

GUEST(int, fcntl, int descriptor, int command, int argument) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    return files_control(descriptor, command, argument);
}

GUEST(int, dup, int descriptor) {
    ENTER();
    return guest_fcntl(descriptor, F_DUPFD, 0);
}

GUEST(int, dup2, int descriptor, int copy) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    return files_duplicate(descriptor, copy, 0);
}

GUEST(int, dup3, int descriptor, int copy, int flags) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    return copy == descriptor ? through_errno(EINVAL) : files_duplicate(descriptor, copy, flags);
}

GUEST(ssize_t, read, int descriptor, void *buffer, size_t size) {
    ENTER();
    begin_cancellable(NO_DESCRIPTOR);
    return finish_read(buffer, files_read(descriptor, buffer, room_for(buffer, size)));
}

GUEST(ssize_t, pread, int descriptor, void *buffer, size_t size, off_t offset) {
    ENTER();
    begin_cancellable(NO_DESCRIPTOR);
    return finish_read(buffer, files_read_at(descriptor, buffer, room_for(buffer, size), offset));
}

GUEST(ssize_t, write, int descriptor, const void *bytes, size_t size) {
    ENTER();
    begin_cancellable(descriptor);
    access_read(bytes, size);
    return files_write(descriptor, bytes, size);
}

GUEST(ssize_t, pwrite, int descriptor, const void *bytes, size_t size, off_t offset) {
    ENTER();
    begin_cancellable(NO_DESCRIPTOR);
    access_read(bytes, size);
    return files_write_at(descriptor, bytes, size, offset);
}

// The parts make one transfer, so they go through one buffer. Returns its size.
static ssize_t size_of_parts(const struct iovec *parts, int count) {
    if (count < 0 || count > IOV_MAX) return through_errno(EINVAL);
    access_read(parts, (size_t)count * sizeof *parts);
    ssize_t total = 0;
    for (int i = 0; i < count; i++)
        if (__builtin_add_overflow(total, parts[i].iov_len, &total)) return through_errno(EINVAL);
    return total;
}

static ssize_t finish_with(const char *buffer, ssize_t length) {
    heap_free(heap_block_near((uintptr_t)buffer));
    return length;
}

GUEST(ssize_t, readv, int descriptor, const struct iovec *parts, int count) {
    ENTER();
    begin_cancellable(NO_DESCRIPTOR);
    ssize_t size = size_of_parts(parts, count);
    if (size < 0) return -1;
    char *buffer = heap_allocate((size_t)size, 0, BLOCK_INTERNAL, false);
    ssize_t length = files_read(descriptor, buffer, (size_t)size);
    for (ssize_t done = 0, part; done < length; done += part, parts++) {
        part = (ssize_t)parts->iov_len < length - done ? (ssize_t)parts->iov_len : length - done;
        memcpy(parts->iov_base, buffer + done, (size_t)finish_read(parts->iov_base, part));
    }
    return finish_with(buffer, length);
}

GUEST(ssize_t, writev, int descriptor, const struct iovec *parts, int count) {
    ENTER();
    begin_cancellable(descriptor);
    ssize_t size = size_of_parts(parts, count);
    if (size < 0) return -1;
    char *buffer = heap_allocate((size_t)size, 0, BLOCK_INTERNAL, false), *end = buffer;
    for (int i = 0; i < count; i++) {
        access_read(parts[i].iov_base, parts[i].iov_len);
        end = mempcpy(end, parts[i].iov_base, parts[i].iov_len);
    }
    return finish_with(buffer, files_write(descriptor, buffer, (size_t)size));
}

GUEST(off_t, lseek, int descriptor, off_t offset, int whence) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    return files_seek(descriptor, offset, whence);
}

GUEST(int, ftruncate, int descriptor, off_t size) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    return ftruncate(files_host(descriptor), size);
}

GUEST(int, fsync, int descriptor) {
    ENTER();
    begin_cancellable(NO_DESCRIPTOR);
    return through_errno(!files_is_open(descriptor) ? EBADF : files_host(descriptor) < 0 ? EINVAL : 0);
}
PROVIDE(fdatasync, guest_fsync);

GUEST(int, isatty, int descriptor) {
    errno = files_is_open(descriptor) ? ENOTTY : EBADF;
    return 0;
}

GUEST(int, fstat, int descriptor, struct stat *result) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    struct stat status;
    if (files_status(descriptor, &status)) return -1;
    access_write(result, sizeof *result);
    *result = status;
    return 0;
}

GUEST(int, stat, const char *path, struct stat *result) {
    ENTER();
    struct stat status;
    if (overlay_stat(begin_with_path(path), &status)) return -1;
    access_write(result, sizeof *result);
    *result = status;
    return 0;
}
PROVIDE(lstat, guest_stat);

GUEST(int, access, const char *path, int mode) {
    ENTER();
    (void)mode;
    return overlay_stat(begin_with_path(path), &(struct stat){0});
}

GUEST(int, unlink, const char *path) {
    ENTER();
    return overlay_unlink(begin_with_path(path));
}
PROVIDE(remove, guest_unlink);

GUEST(int, rename, const char *from, const char *to) {
    ENTER();
    begin_with_path(from);
    access_read_string(to, PATH_MAX);
    return overlay_rename(from, to);
}

GUEST(int, pipe2, int *ends, int flags) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    access_write(ends, 2 * sizeof *ends);
    files_open_pipe(ends, flags & (O_CLOEXEC | O_NONBLOCK));
    return 0;
}

GUEST(int, pipe, int *ends) {
    ENTER();
    return guest_pipe2(ends, 0);
}

GUEST(int, eventfd, unsigned count, int flags) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    return files_open_counter(count, flags & EFD_SEMAPHORE, flags & (EFD_CLOEXEC | EFD_NONBLOCK));
}

GUEST(int, eventfd_read, int descriptor, eventfd_t *count) {
    ENTER();
    return guest_read(descriptor, count, sizeof *count) < 0 ? -1 : 0;
}

GUEST(int, eventfd_write, int descriptor, eventfd_t count) {
    ENTER();
    begin_cancellable(descriptor);
    return files_write(descriptor, &count, sizeof count) < 0 ? -1 : 0;
}
