#include "guest/time.h"

#include <poll.h>
#include <sys/select.h>
#include <sys/time.h>
#include <unistd.h>

#include "core/clock.h"
#include "core/failure.h"
#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/status.h"
#include "guest/threads.h"
#include "memory/access.h"

// Every schedule starts at midnight UTC on 1 January 2026, on a machine that booted an hour before.
#define REALTIME_START_NS (UINT64_C(1767225600) * SECOND)
#define MONOTONIC_START_NS (3600 * SECOND)

static bool start_of(clockid_t clock, uint64_t *start_ns) {
    bool is_real = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_TAI;
    bool is_processor = clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
    *start_ns = is_real ? REALTIME_START_NS : is_processor ? 0 : MONOTONIC_START_NS;
    return clock >= 0 && clock <= CLOCK_TAI;
}

static uint64_t read_clock(uint64_t start_ns) {
    sim.uses_time = true;
    step(OP_CLOCK, 0, false);
    if (UNLIKELY(sim.event)) sim.event->value = sim.now_ns;
    return start_ns + sim.now_ns;
}

static bool nanoseconds_of(const struct timespec *time, uint64_t *total_ns) {
    access_read(time, sizeof *time);
    if (time->tv_nsec < 0 || time->tv_nsec >= (long)SECOND) return false;
    if (time->tv_sec < 0)
        *total_ns = 0;
    else if ((uint64_t)time->tv_sec >= NEVER / SECOND)
        *total_ns = NEVER;
    else
        *total_ns = (uint64_t)time->tv_sec * SECOND + (uint64_t)time->tv_nsec;
    return true;
}

static void give_time(struct timespec *time, uint64_t total_ns) {
    access_write(time, sizeof *time);
    *time = (struct timespec){(time_t)(total_ns / SECOND), (long)(total_ns % SECOND)};
}

static int deadline_of(clockid_t clock, const struct timespec *time, uint64_t *deadline_ns) {
    uint64_t start_ns, time_ns;
    if (!start_of(clock, &start_ns) || !nanoseconds_of(time, &time_ns)) return EINVAL;
    *deadline_ns = time_ns > start_ns ? time_ns - start_ns : 0;
    return 0;
}

int time_arm(clockid_t clock, const struct timespec *time, uint64_t *deadline_ns) {
    int status = deadline_of(clock, time, deadline_ns);
    if (!status) *deadline_ns = clock_arm(*deadline_ns);
    return status;
}

int time_arm_timeout(clockid_t clock, const struct timespec *time, uint64_t *deadline_ns) {
    read_clock(0);
    return time_arm(clock, time, deadline_ns);
}

// Returns 0, or EINTR with the time left in `left_ns`.
static int sleep_until(uint64_t deadline_ns, uint64_t *left_ns) {
    if (UNLIKELY(sim.event)) sim.event->value = deadline_ns > sim.now_ns ? deadline_ns - sim.now_ns : 0;
    cancellation_point();
    struct wait wait = {NULL, NULL, clock_arm(deadline_ns), WAIT_CANCELLABLE | WAIT_INTERRUPTIBLE,
                        deadline_ns == NEVER ? "sleeps for ever" : "sleeps"};
    enum wake wake = step_when(OP_WAKE, 0, false, &wait);
    if (wake == WAKE_CANCEL) cancellation_point();
    if (left_ns) *left_ns = deadline_ns > sim.now_ns ? deadline_ns - sim.now_ns : 0;
    return wake == WAKE_BREAK ? EINTR : 0;
}

static int sleep_for(uint64_t duration_ns, uint64_t *left_ns) {
    step(OP_SLEEP, 0, false);
    return sleep_until(clock_after(duration_ns), left_ns);
}

static int sleep_for_time(const struct timespec *duration, struct timespec *left) {
    uint64_t duration_ns, left_ns;
    if (!nanoseconds_of(duration, &duration_ns) || duration->tv_sec < 0) return EINVAL;
    int status = sleep_for(duration_ns, &left_ns);
    if (status && left) give_time(left, left_ns);
    return status;
}

GUEST(int, clock_gettime, clockid_t clock, struct timespec *time) {
    ENTER();
    uint64_t start_ns;
    if (!start_of(clock, &start_ns)) return through_errno(EINVAL);
    give_time(time, read_clock(start_ns));
    return 0;
}

GUEST(int, clock_getres, clockid_t clock, struct timespec *resolution) {
    ENTER();
    uint64_t start_ns;
    if (!start_of(clock, &start_ns)) return through_errno(EINVAL);
    if (resolution) give_time(resolution, 1);
    return 0;
}

GUEST(int, timespec_get, struct timespec *time, int base) {
    ENTER();
    if (base != TIME_UTC) return 0;
    give_time(time, read_clock(REALTIME_START_NS));
    return base;
}

GUEST(int, gettimeofday, struct timeval *time, struct timezone *zone) {
    ENTER();
    uint64_t now_ns = read_clock(REALTIME_START_NS);
    if (zone) *zone = (struct timezone){0};
    if (!time) return 0;
    access_write(time, sizeof *time);
    *time = (struct timeval){(time_t)(now_ns / SECOND), (suseconds_t)(now_ns % SECOND / MICROSECOND)};
    return 0;
}

GUEST(time_t, time, time_t *result) {
    ENTER();
    time_t now = (time_t)(read_clock(REALTIME_START_NS) / SECOND);
    if (result) {
        access_write(result, sizeof *result);
        *result = now;
    }
    return now;
}

GUEST(clock_t, clock, void) {
    ENTER();
    return (clock_t)(read_clock(0) / MICROSECOND);
}

GUEST(int, pthread_getcpuclockid, pthread_t handle, clockid_t *clock) {
    (void)handle;
    *clock = CLOCK_THREAD_CPUTIME_ID;
    return 0;
}

GUEST(unsigned, sleep, unsigned seconds) {
    ENTER();
    uint64_t left_ns;
    return sleep_for(seconds * SECOND, &left_ns) ? (unsigned)(left_ns / SECOND) : 0;
}

GUEST(int, usleep, useconds_t microseconds) {
    ENTER();
    return through_errno(sleep_for(microseconds * MICROSECOND, NULL));
}

GUEST(int, nanosleep, const struct timespec *duration, struct timespec *left) {
    ENTER();
    return through_errno(sleep_for_time(duration, left));
}

GUEST(int, thrd_sleep, const struct timespec *duration, struct timespec *left) {
    ENTER();
    int status = sleep_for_time(duration, left);
    return !status ? 0 : status == EINTR ? -1 : -2;
}

GUEST(int, clock_nanosleep, clockid_t clock, int flags, const struct timespec *time, struct timespec *left) {
    ENTER();
    uint64_t deadline_ns;
    if (deadline_of(clock, time, &deadline_ns)) return EINVAL;
    if (!(flags & TIMER_ABSTIME)) return sleep_for_time(time, left);
    step(OP_SLEEP, 0, false);
    return sleep_until(deadline_ns, NULL);
}

GUEST(int, pause, void) {
    ENTER();
    return through_errno(sleep_for(NEVER, NULL));
}

// With no descriptors, poll and select are the old ways to sleep.
GUEST(int, poll, struct pollfd *descriptors, nfds_t count, int timeout_ms) {
    ENTER();
    (void)descriptors;
    if (count) refuse("the program calls poll on descriptors, which cannot be simulated");
    return through_errno(sleep_for(timeout_ms < 0 ? NEVER : (uint64_t)timeout_ms * MILLISECOND, NULL));
}

GUEST(int, select, int count, fd_set *readable, fd_set *writable, fd_set *failed, struct timeval *timeout) {
    ENTER();
    if (count && (readable || writable || failed))
        refuse("the program calls select on descriptors, which cannot be simulated");
    if (!timeout) return through_errno(sleep_for(NEVER, NULL));
    struct timespec duration = {timeout->tv_sec + timeout->tv_usec / 1000000,
                                timeout->tv_usec % 1000000 * 1000};
    return through_errno(sleep_for_time(&duration, NULL));
}
