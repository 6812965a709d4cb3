#include "guest/time.h"

#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

#include "core/clock.h"
#include "core/failure.h"
#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/status.h"
#include "guest/threads.h"
#include "memory/access.h"

// Midnight UTC on 1 January 2026. Unless time is exact, the seed adds whole seconds of up to a year,
// so that srand(time(NULL)) varies.
static uint64_t realtime_start_ns(void) {
    enum { NEW_YEAR = 1767225600, YEAR = 365 * 24 * 3600 };
    return (NEW_YEAR + (sim.channel->settings.exact_time ? 0 : scramble(sim.seed) % YEAR)) * SECOND;
}

static bool start_of(clockid_t clock, uint64_t *start_ns) {
    bool is_real = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE ||
                   clock == CLOCK_REALTIME_ALARM || clock == CLOCK_TAI;
    bool is_processor = clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
    *start_ns = is_real ? realtime_start_ns() : is_processor ? -sim.idle_ns : MONOTONIC_START_NS;
    return (clock >= 0 && clock <= CLOCK_BOOTTIME_ALARM) || clock == CLOCK_TAI;
}

static uint64_t read_clock(uint64_t start_ns) {
    sim.uses_time = true;
    step(OP_CLOCK, 0, false);
    if (UNLIKELY(sim.event)) sim.event->value = sim.now_ns;
    return start_ns + sim.now_ns;
}

uint64_t time_monotonic_ns(void) {
    return read_clock(MONOTONIC_START_NS);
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
    bool is_past = (int64_t)start_ns > 0 && time_ns < start_ns;
    *deadline_ns = is_past ? 0 : time_ns == NEVER ? NEVER : time_ns - start_ns;
    return 0;
}

int time_arm(clockid_t clock, const struct timespec *time, uint64_t *deadline_ns) {
    int status = time_can_arm(clock) ? deadline_of(clock, time, deadline_ns) : EINVAL;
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

int time_sleep(uint64_t duration_ns) {
    return sleep_for(duration_ns, NULL);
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
    uint64_t now_ns = read_clock(0);
    start_of(clock, &start_ns); // time may have jumped during the step
    give_time(time, start_ns + now_ns);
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
    give_time(time, read_clock(realtime_start_ns()));
    return base;
}

GUEST(int, gettimeofday, struct timeval *time, struct timezone *zone) {
    ENTER();
    uint64_t now_ns = read_clock(realtime_start_ns());
    if (zone) *zone = (struct timezone){0};
    if (!time) return 0;
    access_write(time, sizeof *time);
    *time = (struct timeval){(time_t)(now_ns / SECOND), (suseconds_t)(now_ns % SECOND / MICROSECOND)};
    return 0;
}

GUEST(time_t, time, time_t *result) {
    ENTER();
    time_t now = (time_t)(read_clock(realtime_start_ns()) / SECOND);
    if (result) {
        access_write(result, sizeof *result);
        *result = now;
    }
    return now;
}

static uint64_t processor_time_us(void) {
    uint64_t now_ns = read_clock(0);
    return (now_ns - sim.idle_ns) / MICROSECOND;
}

GUEST(clock_t, clock, void) {
    ENTER();
    return (clock_t)processor_time_us();
}

GUEST(int, getrusage, int whose, struct rusage *usage) {
    ENTER();
    long used_us = whose == RUSAGE_CHILDREN ? 0 : (long)processor_time_us();
    access_write(usage, sizeof *usage);
    *usage = (struct rusage){.ru_utime = {used_us / CLOCKS_PER_SEC, used_us % CLOCKS_PER_SEC}};
    return 0;
}

GUEST(int, pthread_getcpuclockid, pthread_t handle, clockid_t *clock) {
    ENTER();
    threads_find(handle, "pthread_getcpuclockid");
    access_write(clock, sizeof *clock);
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
    if (clock == CLOCK_MONOTONIC_RAW || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_MONOTONIC_COARSE)
        return ENOTSUP;
    if (clock == CLOCK_THREAD_CPUTIME_ID || deadline_of(clock, time, &deadline_ns) || time->tv_sec < 0)
        return EINVAL;
    if (!(flags & TIMER_ABSTIME)) return sleep_for_time(time, left);
    step(OP_SLEEP, 0, false);
    return sleep_until(deadline_ns, NULL);
}

GUEST(int, pause, void) {
    ENTER();
    return through_errno(sleep_for(NEVER, NULL));
}
