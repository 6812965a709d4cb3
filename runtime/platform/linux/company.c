// Whether the process has other threads, from /proc. It uses bare system calls, since opendir allocates.
#include "platform/linux/linux.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <unweave/print.h>

enum {
    FLAGS_AFTER_NAME = 7, // where the flags are among the fields of a stat file
    EXITING_FLAG = 4,     // PF_EXITING: it has left user space for good. It is set before a join returns.
    MOST_LOOKS = 100,
};
#define LOOK_INTERVAL_NS (100 * UW_MICROSECOND)

// From the least to the most in the way. A thread that is running may be on its way out.
enum company { NOBODY, RUNNING, STAYING };

struct directory_entry { // as getdents64 writes it
    uint64_t inode, offset;
    uint16_t size;
    uint8_t type;
    char name[];
};

static long read_number(const char *text) {
    unsigned long number = 0;
    for (; *text >= '0' && *text <= '9'; text++) number = number * 10 + (unsigned long)(*text - '0');
    return (long)number;
}

static enum company look_at_thread(int tasks, long id) {
    char text[256];
    uw_snprintf(text, sizeof text, "%ld/stat", id);
    int file = uw_linux_keep_descriptor((int)syscall(SYS_openat, tasks, text, O_RDONLY | O_CLOEXEC));
    long size = file < 0 ? -1 : syscall(SYS_read, file, text, sizeof text - 1);
    uw_linux_close(file);
    if (size < 0) return errno == ENOENT || errno == ESRCH ? NOBODY : STAYING;
    text[size] = '\0';
    const char *name_end = strrchr(text, ')'), *field = name_end; // the name may hold anything
    for (int i = 0; field && i < FLAGS_AFTER_NAME; i++) field = strchr(field + 1, ' ');
    if (!field) return STAYING;
    if (read_number(field + 1) & EXITING_FLAG) return NOBODY;
    if (id == uw_linux_last_resort_id())
        return NOBODY; // it runs none of the program's code unless it cleans up
    return name_end[2] == 'R' || name_end[2] == 'D' ? RUNNING : STAYING;
}

static enum company look_at_threads(void) {
    int tasks = uw_linux_keep_descriptor(
        (int)syscall(SYS_openat, AT_FDCWD, "/proc/self/task", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (tasks < 0) return STAYING;
    enum company worst = NOBODY;
    _Alignas(struct directory_entry) char entries[512];
    long own_id = syscall(SYS_gettid), size;
    while (worst != STAYING && (size = syscall(SYS_getdents64, tasks, entries, sizeof entries))) {
        if (size < 0) worst = STAYING;
        for (long offset = 0; offset < size;) {
            const struct directory_entry *entry = (const void *)(entries + offset);
            long id = read_number(entry->name); // 0 for "." and ".."
            enum company found = id && id != own_id ? look_at_thread(tasks, id) : NOBODY;
            if (found > worst) worst = found;
            offset += entry->size;
        }
    }
    uw_linux_close(tasks);
    return worst;
}

bool uw_platform_is_alone(void) {
    int saved_errno = errno;
    enum company company = look_at_threads();
    for (int looks = 1; company == RUNNING && looks < MOST_LOOKS; looks++) {
        uw_linux_await(-1, 0, LOOK_INTERVAL_NS);
        company = look_at_threads();
    }
    errno = saved_errno;
    return company == NOBODY;
}
