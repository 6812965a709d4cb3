// Small steps on descriptors. libc's close and poll are cancellation points, so the kernel is called
// directly.
#include "platform/linux/linux.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <unweave/print.h>

int uw_linux_keep_descriptor(int descriptor) {
    if (descriptor < 0 || descriptor > STDERR_FILENO) return descriptor;
    int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    uw_linux_close(descriptor);
    return moved;
}

void uw_linux_close(int descriptor) {
    int saved_errno = errno;
    if (descriptor >= 0) syscall(SYS_close, descriptor);
    errno = saved_errno;
}

bool uw_linux_await(int descriptor, short events, uint64_t timeout_ns) {
    struct pollfd wanted = {.fd = descriptor, .events = events};
    long timeout[2] = {(long)(timeout_ns / UW_SECOND), (long)(timeout_ns % UW_SECOND)};
    return syscall(SYS_ppoll, &wanted, 1L, timeout_ns == UW_FOREVER ? NULL : timeout, NULL, 0L) > 0;
}

// /proc/self/fd is empty once the main thread has ended.
struct uw_descriptor_path uw_linux_descriptor_path(int descriptor) {
    struct uw_descriptor_path path;
    uw_snprintf(path.text, sizeof path.text, "/proc/thread-self/fd/%d", descriptor);
    return path;
}
