#include "guest/files.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include "core/failure.h"
#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/entropy.h"
#include "guest/output.h"
#include "guest/overlay.h"
#include "guest/status.h"
#include "guest/threads.h"
#include "memory/access.h"

enum { MAX_DESCRIPTORS = 512, BYTES_PER_STEP = 64 };
enum file_kind { FILE_CLOSED, FILE_NULL, FILE_OUTPUT, FILE_ERRORS, FILE_ZERO, FILE_RANDOM, FILE_HOST };

static struct file {
    enum file_kind kind;
    int host;
} files[MAX_DESCRIPTORS];
static int descriptor_limit;

void files_reset(void) {
    while (descriptor_limit) files_close(descriptor_limit - 1), descriptor_limit--;
    overlay_reset();
    files[STDIN_FILENO].kind = FILE_NULL;
    files[STDOUT_FILENO].kind = FILE_OUTPUT;
    files[STDERR_FILENO].kind = FILE_ERRORS;
}

static enum file_kind kind_of(int descriptor) {
    return descriptor >= 0 && descriptor < MAX_DESCRIPTORS ? files[descriptor].kind : FILE_CLOSED;
}

bool files_is_open(int descriptor) {
    return kind_of(descriptor) != FILE_CLOSED;
}

bool files_is_console(int descriptor) {
    return kind_of(descriptor) == FILE_OUTPUT || kind_of(descriptor) == FILE_ERRORS;
}

void files_step(int descriptor) {
    if (files_is_console(descriptor))
        step(OP_PRINT, SHARED_OUTPUT, sim.channel->settings.expects_output);
    else
        step(OP_CALL, SHARED_FILES, true);
}

static enum file_kind device_at(const char *path) {
    static const struct {
        const char *path;
        enum file_kind kind;
    } devices[] = {{"/dev/null", FILE_NULL},     {"/dev/stdin", FILE_NULL}, {"/dev/stdout", FILE_OUTPUT},
                   {"/dev/stderr", FILE_ERRORS}, {"/dev/zero", FILE_ZERO},  {"/dev/random", FILE_RANDOM},
                   {"/dev/urandom", FILE_RANDOM}};
    for (size_t i = 0; path && i < sizeof devices / sizeof *devices; i++)
        if (!strcmp(path, devices[i].path)) return devices[i].kind;
    return FILE_HOST;
}

static int place(struct file file, int descriptor) {
    if (descriptor >= descriptor_limit) descriptor_limit = descriptor + 1;
    files[descriptor] = file;
    return descriptor;
}

static int lowest_closed(void) {
    for (int descriptor = 0; descriptor < MAX_DESCRIPTORS; descriptor++)
        if (!files_is_open(descriptor)) return descriptor;
    refuse("the program has more than %d files open", MAX_DESCRIPTORS);
}

int files_open(const char *path, int flags) {
    int descriptor = lowest_closed();
    struct file file = {device_at(path), -1};
    if (file.kind == FILE_HOST) {
        file.host = path ? overlay_open(path, flags) : memfd_create("file", 0);
        if (file.host < 0) return -1;
    }
    return place(file, descriptor);
}

int files_close(int descriptor) {
    if (!files_is_open(descriptor)) return through_errno(EBADF);
    if (files[descriptor].kind == FILE_HOST) close(files[descriptor].host);
    files[descriptor].kind = FILE_CLOSED;
    return 0;
}

// The kernel cannot fault into globals that are write-protected between schedules; we can.
static void *writable(void *buffer, size_t size) {
    for (size_t offset = 0; (uintptr_t)buffer < HEAP_BASE && offset < size + PAGE_BYTES - 1;
         offset += PAGE_BYTES) {
        volatile char *byte = (char *)buffer + (offset < size ? offset : size - 1);
        if (size) *byte = *byte;
    }
    return buffer;
}

ssize_t files_read(int descriptor, void *buffer, size_t size) {
    switch (kind_of(descriptor)) {
    case FILE_NULL: return 0;
    case FILE_ZERO: memset(buffer, 0, size); return (ssize_t)size;
    case FILE_RANDOM: entropy_fill(buffer, size); return (ssize_t)size;
    case FILE_HOST: return read(files[descriptor].host, writable(buffer, size), size);
    default: return through_errno(EBADF);
    }
}

ssize_t files_write(int descriptor, const void *bytes, size_t size) {
    enum file_kind kind = kind_of(descriptor);
    if (kind == FILE_CLOSED) return through_errno(EBADF);
    if (files_is_console(descriptor))
        output_write(kind == FILE_OUTPUT ? STDOUT_FILENO : STDERR_FILENO, bytes, size);
    if (kind != FILE_HOST) return (ssize_t)size;
    sim.spent += size / BYTES_PER_STEP;
    sim.changes++;
    return write(files[descriptor].host, bytes, size);
}

// For calls that only a real file answers. Anything else gives the host a bad descriptor.
static int host_of(int descriptor) {
    return kind_of(descriptor) == FILE_HOST ? files[descriptor].host : -1;
}

off_t files_seek(int descriptor, off_t offset, int whence) {
    if (files_is_open(descriptor) && host_of(descriptor) < 0) return through_errno(ESPIPE);
    return lseek(host_of(descriptor), offset, whence);
}

static const char *begin_with_path(const char *path) {
    files_step(-1);
    access_read_string(path, PATH_MAX);
    return path;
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
    return files_open(begin_with_path(path), flags);
}
PROVIDE(open64, guest_open);

GUEST(int, creat, const char *path, mode_t mode) {
    ENTER();
    (void)mode;
    return files_open(begin_with_path(path), O_WRONLY | O_CREAT | O_TRUNC);
}

GUEST(int, mkstemp, char *template) {
    ENTER();
    size_t length = strlen(begin_with_path(template));
    if (length < 6 || strcmp(template + length - 6, "XXXXXX") != 0) return through_errno(EINVAL);
    access_write(template, length);
    for (unsigned number = 0;; number++) {
        for (unsigned i = 1, rest = number; i <= 6; i++, rest /= 26)
            template[length - i] = (char)('a' + rest % 26);
        int descriptor = files_open(template, O_RDWR | O_CREAT | O_EXCL);
        if (descriptor >= 0 || errno != EEXIST) return descriptor;
    }
}

GUEST(int, close, int descriptor) {
    ENTER();
    files_step(-1);
    return files_close(descriptor);
}

static int duplicate(int descriptor, int copy) {
    if (!files_is_open(descriptor) || copy < 0 || copy >= MAX_DESCRIPTORS) return through_errno(EBADF);
    if (copy == descriptor) return copy;
    if (files_is_open(copy)) files_close(copy);
    int host = host_of(descriptor);
    return place((struct file){files[descriptor].kind, host < 0 ? host : dup(host)}, copy);
}

GUEST(int, dup, int descriptor) {
    ENTER();
    files_step(-1);
    return duplicate(descriptor, lowest_closed());
}

GUEST(int, dup2, int descriptor, int copy) {
    ENTER();
    files_step(-1);
    return duplicate(descriptor, copy);
}

GUEST(ssize_t, read, int descriptor, void *buffer, size_t size) {
    ENTER();
    files_step(-1);
    cancellation_point();
    return finish_read(buffer, files_read(descriptor, buffer, room_for(buffer, size)));
}

GUEST(ssize_t, pread, int descriptor, void *buffer, size_t size, off_t offset) {
    ENTER();
    files_step(-1);
    return finish_read(buffer,
                       pread(host_of(descriptor), writable(buffer, size), room_for(buffer, size), offset));
}
PROVIDE(pread64, guest_pread);

GUEST(ssize_t, write, int descriptor, const void *bytes, size_t size) {
    ENTER();
    files_step(descriptor);
    cancellation_point();
    access_read(bytes, size);
    return files_write(descriptor, bytes, size);
}

GUEST(ssize_t, writev, int descriptor, const struct iovec *parts, int count) {
    ENTER();
    files_step(descriptor);
    ssize_t total = 0;
    for (int i = 0; i < count; i++) {
        access_read(parts[i].iov_base, parts[i].iov_len);
        ssize_t written = files_write(descriptor, parts[i].iov_base, parts[i].iov_len);
        if (written < 0) return -1;
        total += written;
    }
    return total;
}

GUEST(ssize_t, pwrite, int descriptor, const void *bytes, size_t size, off_t offset) {
    ENTER();
    files_step(-1);
    access_read(bytes, size);
    sim.spent += size / BYTES_PER_STEP;
    return pwrite(host_of(descriptor), bytes, size, offset);
}
PROVIDE(pwrite64, guest_pwrite);

GUEST(off_t, lseek, int descriptor, off_t offset, int whence) {
    ENTER();
    files_step(-1);
    return files_seek(descriptor, offset, whence);
}
PROVIDE(lseek64, guest_lseek);

GUEST(int, ftruncate, int descriptor, off_t size) {
    ENTER();
    files_step(-1);
    return ftruncate(host_of(descriptor), size);
}

GUEST(int, fsync, int descriptor) {
    return through_errno(files_is_open(descriptor) ? 0 : EBADF);
}
PROVIDE(fdatasync, guest_fsync);

GUEST(int, isatty, int descriptor) {
    errno = files_is_open(descriptor) ? ENOTTY : EBADF;
    return 0;
}

GUEST(int, fstat, int descriptor, struct stat *result) {
    ENTER();
    files_step(-1);
    struct stat status = {.st_mode = S_IFCHR};
    if (!files_is_open(descriptor)) return through_errno(EBADF);
    if (host_of(descriptor) >= 0) fstat(host_of(descriptor), &status);
    overlay_clean_status(&status);
    access_write(result, sizeof *result);
    *result = status;
    return 0;
}
PROVIDE(fstat64, guest_fstat);

GUEST(int, stat, const char *path, struct stat *result) {
    ENTER();
    struct stat status;
    if (overlay_stat(begin_with_path(path), &status)) return -1;
    access_write(result, sizeof *result);
    *result = status;
    return 0;
}
PROVIDE(stat64, guest_stat);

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
    return overlay_rename(begin_with_path(from), to);
}
