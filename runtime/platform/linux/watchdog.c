// The watchdog: a POSIX timer, so that it needs no thread.
#include "platform/linux/linux.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

// Programs count up from SIGRTMIN, and Valgrind keeps SIGRTMAX.
#define WATCHDOG_SIGNAL (SIGRTMAX - 1)

static timer_t timer;
static pid_t timer_owner; // a forked child does not inherit the timer

static void on_expiry(int number) {
    static const char message[] = "unweave: the watchdog ran out: the main thread has stopped yielding\n";
    (void)number;
    uw_linux_terminal_finish();
    // A full pipe may be the very reason for the hang.
    if (uw_linux_await(STDERR_FILENO, POLLOUT, 0))
        syscall(SYS_write, STDERR_FILENO, message, sizeof message - 1);
    abort();
}

static uw_status make_timer(void) {
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = WATCHDOG_SIGNAL};
    if (timer_create(CLOCK_MONOTONIC, &event, &timer))
        return errno == EAGAIN || errno == ENOMEM ? UW_NO_MEMORY : UW_UNSUPPORTED;
    timer_owner = uw_linux_process_id();
    struct sigaction action = {.sa_handler = on_expiry};
    sigfillset(&action.sa_mask);
    sigdelset(&action.sa_mask, SIGABRT); // or musl's abort would skip the program's own handler
    sigaction(WATCHDOG_SIGNAL, &action, NULL);
    sigset_t own;
    sigemptyset(&own);
    sigaddset(&own, WATCHDOG_SIGNAL);
    pthread_sigmask(SIG_UNBLOCK, &own, NULL);
    return UW_OK;
}

uw_status uw_platform_watchdog(uint64_t timeout_ns) {
    if (timer_owner != uw_linux_process_id()) {
        if (!timeout_ns) return UW_OK;
        uw_status status = make_timer();
        if (status != UW_OK) return status;
    }
    uint64_t seconds = timeout_ns / UW_SECOND;
    struct itimerspec setting = {.it_value = {.tv_sec = (time_t)(seconds < INT32_MAX ? seconds : INT32_MAX),
                                              .tv_nsec = (long)(timeout_ns % UW_SECOND)}};
    return timer_settime(timer, 0, &setting, NULL) ? UW_UNSUPPORTED : UW_OK;
}
