#include "guest/files.h"

#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/arena.h"
#include "core/failure.h"
#include "core/scheduler.h"
#include "guest/entropy.h"
#include "guest/output.h"
#include "guest/overlay.h"
#include "guest/pipes.h"
#include "guest/status.h"
#include "platform/firmware.h"

enum { CHANGEABLE_FLAGS = O_APPEND | O_NONBLOCK };

enum file_kind {
    FILE_CLOSED,
    FILE_NULL,
    FILE_OUTPUT,
    FILE_ERRORS,
    FILE_ZERO,
    FILE_RANDOM,
    FILE_HOST,
    FILE_READING_END,
    FILE_WRITING_END,
    FILE_COUNTER
};

// What a descriptor and its duplicates have open.
struct file {
    enum file_kind kind;
    int flags; // as F_GETFL gives them
    int host;
    struct pipe *pipe;
    int holders;
};

static struct descriptor {
    struct file *file;
    int flags; // as F_GETFD gives them
} descriptors[MAX_DESCRIPTORS];
static int descriptor_limit;

// To wait for a person at a terminal would stop every thread.
static struct file standard_input(void) {
    int host = overlay_is_lifted() && !isatty(STDIN_FILENO) ? dup(STDIN_FILENO) : -1;
    return (struct file){
        .kind = host < 0 ? FILE_NULL : FILE_HOST, .flags = O_RDWR, .host = host, .holders = 1};
}

static void let_go(struct file *file) {
    if (file && --file->holders == 0 && file->kind == FILE_HOST) close(file->host);
}

void files_reset(void) {
    static struct file standard[3];
    for (; descriptor_limit; descriptors[--descriptor_limit] = (struct descriptor){0})
        let_go(descriptors[descriptor_limit - 1].file);
    pipes_reset();
    overlay_reset();
    standard[STDIN_FILENO] = standard_input();
    standard[STDOUT_FILENO] = (struct file){.kind = FILE_OUTPUT, .flags = O_WRONLY, .holders = 1};
    standard[STDERR_FILENO] = (struct file){.kind = FILE_ERRORS, .flags = O_WRONLY, .holders = 1};
    for (; descriptor_limit < 3; descriptor_limit++)
        descriptors[descriptor_limit].file = &standard[descriptor_limit];
}

static const struct file *file_of(int descriptor) {
    static const struct file closed = {.kind = FILE_CLOSED};
    bool is_open = descriptor >= 0 && descriptor < MAX_DESCRIPTORS && descriptors[descriptor].file;
    return is_open ? descriptors[descriptor].file : &closed;
}

static enum file_kind kind_of(int descriptor) {
    return file_of(descriptor)->kind;
}

bool files_is_open(int descriptor) {
    return kind_of(descriptor) != FILE_CLOSED;
}

bool files_is_console(int descriptor) {
    return kind_of(descriptor) == FILE_OUTPUT || kind_of(descriptor) == FILE_ERRORS;
}

bool files_is_zeros(int descriptor) {
    return kind_of(descriptor) == FILE_ZERO;
}

void files_step(int descriptor) {
    if (files_is_console(descriptor)) {
        firmware_require_boot_core("prints");
        step(OP_PRINT, SHARED_OUTPUT, sim.channel->settings.output_order_matters);
    } else {
        firmware_require_services("uses a file");
        step(OP_CALL, SHARED_FILES, true);
    }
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

static int place(struct file *file, int descriptor, int open_flags) {
    if (descriptor >= descriptor_limit) descriptor_limit = descriptor + 1;
    descriptors[descriptor] = (struct descriptor){file, open_flags & O_CLOEXEC ? FD_CLOEXEC : 0};
    file->holders++;
    if (file->pipe) pipe_hold(file->pipe, file->kind == FILE_WRITING_END, 1);
    return descriptor;
}

static int lowest_closed(int least) {
    for (int descriptor = least; descriptor < MAX_DESCRIPTORS; descriptor++)
        if (!files_is_open(descriptor)) return descriptor;
    refuse("the program has more than %d files open", MAX_DESCRIPTORS);
}

static int place_new(struct file file, int descriptor, int open_flags) {
    file.flags = open_flags & (O_ACCMODE | CHANGEABLE_FLAGS);
    return place(memcpy(arena_take(sizeof file), &file, sizeof file), descriptor, open_flags);
}

int files_open(const char *path, int flags) {
    return files_open_with_mode(path, flags, DEFFILEMODE);
}

int files_open_with_mode(const char *path, int flags, mode_t mode) {
    if (path && overlay_is_lifted() && !strcmp(path, "/dev/stdin"))
        return files_control(STDIN_FILENO, F_DUPFD, 0);
    int descriptor = lowest_closed(0);
    struct file file = {.kind = device_at(path)};
    if (file.kind == FILE_HOST) {
        file.host = path ? overlay_open(path, flags, mode) : memfd_create("file", 0);
        if (file.host < 0) return -1;
    }
    return place_new(file, descriptor, flags);
}

int files_close(int descriptor) {
    if (!files_is_open(descriptor)) return through_errno(EBADF);
    struct file *file = descriptors[descriptor].file;
    descriptors[descriptor].file = NULL;
    let_go(file);
    if (file->pipe) pipe_hold(file->pipe, file->kind == FILE_WRITING_END, -1);
    return 0;
}

// Readies a buffer for the kernel, which cannot fault into globals that are write-protected.
static void *writable(void *buffer, size_t size) {
    for (size_t offset = 0; (uintptr_t)buffer < HEAP_BASE && offset < size + PAGE_BYTES - 1;
         offset += PAGE_BYTES) {
        volatile char *byte = (char *)buffer + (offset < size ? offset : size - 1);
        if (size) *byte = *byte;
    }
    return buffer;
}

bool files_allows(int descriptor, int access_mode) {
    int own = file_of(descriptor)->flags & O_ACCMODE;
    return files_is_open(descriptor) && (own == O_RDWR || own == access_mode);
}

ssize_t files_read(int descriptor, void *buffer, size_t size) {
    if (!files_allows(descriptor, O_RDONLY)) return through_errno(EBADF);
    const struct file *file = file_of(descriptor);
    if (file->pipe) return pipe_read(file->pipe, buffer, size, file->flags & O_NONBLOCK);
    switch (file->kind) {
    case FILE_ZERO: memset(buffer, 0, size); return (ssize_t)size;
    case FILE_RANDOM: entropy_fill(buffer, size); return (ssize_t)size;
    case FILE_HOST: return read(file->host, writable(buffer, size), size);
    default: return 0;
    }
}

static void note_writing(size_t size) {
    sim.spent += size / WRITTEN_BYTES_PER_STEP;
    sim.changes++;
}

ssize_t files_write(int descriptor, const void *bytes, size_t size) {
    if (!files_allows(descriptor, O_WRONLY)) return through_errno(EBADF);
    const struct file *file = file_of(descriptor);
    if (file->pipe) return pipe_write(file->pipe, bytes, size, file->flags & O_NONBLOCK);
    if (files_is_console(descriptor))
        output_write(file->kind == FILE_OUTPUT ? STDOUT_FILENO : STDERR_FILENO, bytes, size);
    if (file->kind != FILE_HOST) return (ssize_t)size;
    note_writing(size);
    return write(file->host, bytes, size);
}

static bool has_no_position(int descriptor) {
    return file_of(descriptor)->pipe || files_is_console(descriptor);
}

ssize_t files_read_at(int descriptor, void *buffer, size_t size, off_t offset) {
    if (kind_of(descriptor) == FILE_HOST)
        return pread(files_host(descriptor), writable(buffer, size), size, offset);
    return has_no_position(descriptor) ? through_errno(ESPIPE) : files_read(descriptor, buffer, size);
}

ssize_t files_write_at(int descriptor, const void *bytes, size_t size, off_t offset) {
    if (kind_of(descriptor) != FILE_HOST)
        return has_no_position(descriptor) ? through_errno(ESPIPE) : files_write(descriptor, bytes, size);
    note_writing(size);
    return pwrite(files_host(descriptor), bytes, size, offset);
}

int files_host(int descriptor) {
    return kind_of(descriptor) == FILE_HOST ? file_of(descriptor)->host : -1;
}

off_t files_seek(int descriptor, off_t offset, int whence) {
    if (kind_of(descriptor) == FILE_HOST) return lseek(files_host(descriptor), offset, whence);
    return through_errno(!files_is_open(descriptor) ? EBADF : has_no_position(descriptor) ? ESPIPE : 0);
}

int files_status(int descriptor, struct stat *status) {
    if (!files_is_open(descriptor)) return through_errno(EBADF);
    *status = (struct stat){.st_mode = file_of(descriptor)->pipe ? S_IFIFO : S_IFCHR};
    if (kind_of(descriptor) == FILE_HOST) fstat(files_host(descriptor), status);
    overlay_clean_status(status);
    return 0;
}

int files_duplicate(int descriptor, int copy, int flags) {
    if (!files_is_open(descriptor) || copy < 0 || copy >= MAX_DESCRIPTORS) return through_errno(EBADF);
    if (copy == descriptor) return copy;
    if (files_is_open(copy)) files_close(copy);
    return place(descriptors[descriptor].file, copy, flags);
}

int files_control(int descriptor, int command, int argument) {
    if (!files_is_open(descriptor)) return through_errno(EBADF);
    struct file *file = descriptors[descriptor].file;
    switch (command) {
    case F_DUPFD:
    case F_DUPFD_CLOEXEC:
        if (argument < 0) return through_errno(EINVAL);
        return place(file, lowest_closed(argument), command == F_DUPFD ? 0 : O_CLOEXEC);
    case F_GETFD: return descriptors[descriptor].flags;
    case F_SETFD: descriptors[descriptor].flags = argument & FD_CLOEXEC; return 0;
    case F_GETFL: return file->flags;
    case F_SETFL:
        file->flags = (file->flags & O_ACCMODE) | (argument & CHANGEABLE_FLAGS);
        return file->kind == FILE_HOST ? fcntl(file->host, F_SETFL, argument & O_APPEND) : 0;
    default: refuse("the program calls fcntl with command %d, which cannot be simulated", command);
    }
}

void files_open_pipe(int ends[2], int flags) {
    struct pipe *pipe = pipe_new();
    ends[0] =
        place_new((struct file){.kind = FILE_READING_END, .pipe = pipe}, lowest_closed(0), flags | O_RDONLY);
    ends[1] =
        place_new((struct file){.kind = FILE_WRITING_END, .pipe = pipe}, lowest_closed(0), flags | O_WRONLY);
}

int files_open_counter(uint64_t count, bool one_at_a_time, int flags) {
    struct file file = {.kind = FILE_COUNTER, .pipe = pipe_new_counter(count, one_at_a_time)};
    return place_new(file, lowest_closed(0), flags | O_RDWR);
}

short files_events(int descriptor) {
    const struct file *file = file_of(descriptor);
    if (file->pipe) return pipe_events(file->pipe, file->kind == FILE_WRITING_END);
    return files_is_open(descriptor) ? POLLIN | POLLOUT : POLLNVAL;
}

bool files_can_wait(int descriptor) {
    return file_of(descriptor)->pipe;
}

struct pipe *files_pipe(int descriptor, bool *writing_end) {
    *writing_end = kind_of(descriptor) == FILE_WRITING_END;
    return file_of(descriptor)->pipe;
}

void files_acquire(int descriptor) {
    if (file_of(descriptor)->pipe) pipe_acquire(file_of(descriptor)->pipe);
}
