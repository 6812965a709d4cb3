// Files. A new one is written beside its target, and takes that one's place by a rename.
//
// Descriptors are non-blocking, and a FIFO or a device is waited for in short spells: a break may land on
// another thread, or just before the wait, and then nothing would interrupt it.
#include "platform/linux/linux.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <time.h>
#include <unistd.h>

#include <unweave/print.h>

#define SPELL_NS (10 * UW_MILLISECOND)

enum {
    OPEN_FLAGS = O_CLOEXEC | O_NOCTTY | O_NONBLOCK,
    MOST_LINKS = 40, // as in the kernel
    MOST_NAME_TRIES = 1000,
    PROC_MAGIC = 0x9fa0,
    SYSFS_MAGIC = 0x62656572,
};

struct uw_file {
    int descriptor;
    bool can_block;
    unsigned break_count; // when it was opened

    // For a replacement. The folder is held open, since a callback may change directory during a yield.
    int folder;  // else -1
    pid_t owner; // a forked child must neither finish the file nor remove it
    char name[NAME_MAX + 1];
    char temporary[48]; // empty while the new file has no name
};

static uw_status status_of(int error) {
    switch (error) {
    case ENOENT:
    case ENOTDIR: return UW_NOT_FOUND;
    case EACCES:
    case EPERM:
    case EROFS:
    case ETXTBSY: return UW_DENIED;
    case EISDIR: return UW_INVALID_ARGUMENT;
    case EMFILE:
    case ENFILE:
    case ENOMEM: return UW_NO_MEMORY;
    default: return UW_IO_ERROR;
    }
}

static struct uw_file *new_file(void) {
    struct uw_file *file = malloc(sizeof *file);
    if (file)
        *file = (struct uw_file){.descriptor = -1,
                                 .break_count = uw_linux_break_count(),
                                 .folder = -1,
                                 .owner = uw_linux_process_id()};
    return file;
}

static void discard(struct uw_file *file) {
    if (file->temporary[0] && file->owner == uw_linux_process_id())
        unlinkat(file->folder, file->temporary, 0);
    uw_linux_close(file->descriptor);
    uw_linux_close(file->folder);
    free(file);
}

// From here on, an int result is 0 or an errno value.
static uw_status hand_over(struct uw_file *opened, int error, struct uw_file **file) {
    if (!error) {
        *file = opened;
        return UW_OK;
    }
    discard(opened);
    return status_of(error);
}

static bool has_been_interrupted(const struct uw_file *file) {
    return file->break_count != uw_linux_break_count();
}

// Where a blocking open would wait, this one fails: with EAGAIN while another process is giving up a lease on
// the file, and with ENXIO while a FIFO has no reader.
static int open_patiently(struct uw_file *file, const char *path, int flags, bool is_fifo) {
    while ((file->descriptor = uw_linux_keep_descriptor(open(path, flags | OPEN_FLAGS))) < 0) {
        bool is_held_up = errno == EAGAIN || (errno == ENXIO && is_fifo);
        if (is_held_up ? has_been_interrupted(file) : errno != EINTR) return errno;
        uw_linux_await(-1, 0, SPELL_NS);
    }
    return 0;
}

static int open_to_read(struct uw_file *file, const char *path, uint64_t *size) {
    struct stat status;
    int error = open_patiently(file, path, O_RDONLY, false);
    if (error) return error;
    if (fstat(file->descriptor, &status)) return errno;
    file->can_block = !S_ISREG(status.st_mode);
    *size = file->can_block ? 0 : (uint64_t)status.st_size;
    return S_ISDIR(status.st_mode) ? EISDIR : 0;
}

uw_status uw_platform_file_open(const char *path, struct uw_file **file, uint64_t *size) {
    UW_HOLD_CANCELLATION;
    struct uw_file *opened = new_file();
    return opened ? hand_over(opened, open_to_read(opened, path, size), file) : UW_NO_MEMORY;
}

// The wait comes first, because a FIFO that has had no writer yet reads as if it had ended.
uw_status uw_platform_file_read(struct uw_file *file, void *buffer, size_t capacity, size_t *size) {
    UW_HOLD_CANCELLATION;
    *size = 0;
    if (file->can_block && !uw_linux_await(file->descriptor, POLLIN, SPELL_NS)) return UW_CANCELLED;
    ssize_t count = read(file->descriptor, buffer, capacity);
    if (count >= 0) {
        *size = (size_t)count;
        return UW_OK;
    }
    if (errno == EAGAIN) file->can_block = true; // as some of /proc's regular files do
    return errno == EINTR || errno == EAGAIN ? UW_CANCELLED : status_of(errno);
}

// Moves `folder` and `name` to `path`, which starts from the present folder, and is cut in two.
static int step_to(struct uw_file *file, char *path) {
    char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path, *folder_path = !slash ? "." : slash == path ? "/" : path;
    if (!*name) return slash ? EISDIR : ENOENT;
    if (strlen(name) >= sizeof file->name) return ENAMETOOLONG;
    strcpy(file->name, name);
    if (slash) *slash = '\0';
    int from = file->folder < 0 ? AT_FDCWD : file->folder;
    int folder = uw_linux_keep_descriptor(openat(from, folder_path, O_PATH | O_DIRECTORY | O_CLOEXEC));
    if (folder < 0) return errno;
    uw_linux_close(file->folder);
    file->folder = folder;
    return 0;
}

// Nothing can be made in these, and a link there, as /dev/stdout leads to, stands for a file that is open.
static bool is_kernel_folder(int folder) {
    struct statfs status;
    return !fstatfs(folder, &status) && (status.f_type == PROC_MAGIC || status.f_type == SYSFS_MAGIC);
}

// Follows links by hand, since realpath fails on one whose target is yet to be made.
static int find_target(struct uw_file *file, const char *path) {
    char text[PATH_MAX];
    if (strlen(path) >= sizeof text) return ENAMETOOLONG;
    strcpy(text, path);
    for (int links = 0; links <= MOST_LINKS; links++) {
        int error = step_to(file, text);
        if (error || is_kernel_folder(file->folder)) return error;
        ssize_t size = readlinkat(file->folder, file->name, text, sizeof text - 1);
        if (size < 0) return errno == EINVAL || errno == ENOENT ? 0 : errno;
        text[size] = '\0';
    }
    return ELOOP;
}

static int open_in_place(struct uw_file *file, const char *path, bool is_fifo) {
    uw_linux_close(file->folder);
    file->folder = -1;
    file->can_block = true;
    return open_patiently(file, path, O_WRONLY | O_TRUNC, is_fifo);
}

// Links the open file into the folder under a name that nothing has, or makes it there if none is open.
static int take_temporary_name(struct uw_file *file, mode_t mode) {
    static atomic_uint last_number;
    int error = EEXIST;
    for (int tries = 0; error == EEXIST && tries < MOST_NAME_TRIES; tries++) {
        uw_snprintf(file->temporary, sizeof file->temporary, ".unweave-%d-%u", (int)file->owner,
                    atomic_fetch_add_explicit(&last_number, 1, memory_order_relaxed));
        int result = file->descriptor >= 0 ? linkat(AT_FDCWD, uw_linux_descriptor_path(file->descriptor).text,
                                                    file->folder, file->temporary, AT_SYMLINK_FOLLOW)
                                           : openat(file->folder, file->temporary,
                                                    O_WRONLY | O_CREAT | O_EXCL | OPEN_FLAGS, mode);
        error = result < 0 ? errno : 0;
        if (!error && file->descriptor < 0) {
            file->descriptor = uw_linux_keep_descriptor(result);
            return file->descriptor < 0 ? errno : 0;
        }
    }
    if (error) file->temporary[0] = '\0';
    return error;
}

// A file with no name leaves nothing behind even after SIGKILL. That takes O_TMPFILE, and /proc to link it
// by.
static int open_temporary(struct uw_file *file, mode_t mode) {
    file->descriptor =
        uw_linux_keep_descriptor(openat(file->folder, ".", O_WRONLY | O_TMPFILE | O_CLOEXEC, mode));
    if (file->descriptor >= 0 && !access(uw_linux_descriptor_path(file->descriptor).text, F_OK)) return 0;
    uw_linux_close(file->descriptor);
    file->descriptor = -1;
    return take_temporary_name(file, mode);
}

static int open_to_write(struct uw_file *file, const char *path) {
    struct stat old;
    bool exists = !stat(path, &old);
    if (!exists && errno != ENOENT) return errno;
    if (exists && !S_ISREG(old.st_mode)) return open_in_place(file, path, S_ISFIFO(old.st_mode));
    int error = find_target(file, path);
    if (error) return error;
    if (is_kernel_folder(file->folder)) return open_in_place(file, path, false);
    if (!exists) return open_temporary(file, 0666);
    // A rename does not ask the file that it replaces. One that nobody may write is refused to root too.
    if (!(old.st_mode & 0222)) return EACCES;
    if (faccessat(file->folder, file->name, W_OK, AT_EACCESS)) return errno;
    error = open_temporary(file, 0600);
    if (error) return error;
    // Only root can give a file away, and some file systems have neither owners nor modes.
    if (fchown(file->descriptor, old.st_uid, old.st_gid))
        (void)!fchown(file->descriptor, (uid_t)-1, old.st_gid);
    fchmod(file->descriptor, old.st_mode & 0777);
    return 0;
}

uw_status uw_platform_file_create(const char *path, struct uw_file **file) {
    UW_HOLD_CANCELLATION;
    struct uw_file *opened = new_file();
    return opened ? hand_over(opened, open_to_write(opened, path), file) : UW_NO_MEMORY;
}

// The caller cannot resume a write, so a break makes one that is stuck fail.
static int write_all(struct uw_file *file, const char *bytes, size_t size) {
    while (size) {
        ssize_t count = write(file->descriptor, bytes, size);
        if (count > 0) {
            bytes += count;
            size -= (size_t)count;
        } else if (count == 0 || (errno != EINTR && errno != EAGAIN)) {
            return count ? errno : EIO;
        } else if (!uw_linux_await(file->descriptor, POLLOUT, SPELL_NS) && has_been_interrupted(file)) {
            return EINTR;
        }
    }
    return 0;
}

// A reader that has gone is a failed write, and no reason to end the program without its cleanup.
static int write_without_sigpipe(struct uw_file *file, const char *bytes, size_t size) {
    sigset_t broken_pipe, before;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, &before);
    int error = write_all(file, bytes, size);
    if (error == EPIPE && !sigismember(&before, SIGPIPE))
        sigtimedwait(&broken_pipe, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error;
}

uw_status uw_platform_file_write(struct uw_file *file, const void *bytes, size_t size) {
    UW_HOLD_CANCELLATION;
    if (file->owner != uw_linux_process_id()) return UW_IO_ERROR;
    int error = file->can_block ? write_without_sigpipe(file, bytes, size) : write_all(file, bytes, size);
    return error ? status_of(error) : UW_OK;
}

static int replace_target(struct uw_file *file) {
    if (file->owner != uw_linux_process_id()) return EIO;
    int error = file->temporary[0] ? 0 : take_temporary_name(file, 0);
    if (error) return error;
    int descriptor = file->descriptor;
    file->descriptor = -1;
    if (close(descriptor) && errno != EINTR) return errno; // NFS tells of a failed write only now
    if (renameat(file->folder, file->temporary, file->folder, file->name)) return errno;
    file->temporary[0] = '\0';
    return 0;
}

uw_status uw_platform_file_close(struct uw_file *file, bool keep) {
    UW_HOLD_CANCELLATION;
    int error = keep && file->folder >= 0 ? replace_target(file) : 0;
    discard(file);
    return error ? status_of(error) : UW_OK;
}
