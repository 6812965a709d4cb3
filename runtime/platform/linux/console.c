// Standard output and standard error.
#include "platform/linux/linux.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <sys/syscall.h>
#include <unistd.h>

// What the program has printed through stdio comes first. A write that is interrupted makes stdio drop its
// buffer, so the break waits.
static void flush(FILE *stream) {
    flockfile(stream);
    if (__fpending(stream)) {
        UW_HOLD_CANCELLATION;
        sigset_t breaks, before;
        sigemptyset(&breaks);
        sigaddset(&breaks, SIGINT);
        sigaddset(&breaks, SIGTERM);
        pthread_sigmask(SIG_BLOCK, &breaks, &before);
        fflush(stream);
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    }
    funlockfile(stream);
}

static bool write_all(int descriptor, const char *text, size_t size) {
    while (size) {
        long written = syscall(SYS_write, descriptor, text, size); // libc's is a cancellation point
        if (written > 0) {
            text += written;
            size -= (size_t)written;
        } else if (written < 0 && errno == EAGAIN) { // whoever shares the stream has made it non-blocking
            uw_linux_await(descriptor, POLLOUT, UW_FOREVER);
        } else if (written == 0 || errno != EINTR) {
            return false;
        }
    }
    return true;
}

UW_PER_THREAD bool uw_platform_write(enum uw_stream stream, const char *text, size_t size) {
    int saved_errno = errno;
    bool is_output = stream == UW_STREAM_OUTPUT;
    if (uw_platform_context() == UW_CONTEXT_ORDINARY) flush(is_output ? stdout : stderr);
    bool is_written = write_all(is_output ? STDOUT_FILENO : STDERR_FILENO, text, size);
    errno = saved_errno;
    return is_written;
}
