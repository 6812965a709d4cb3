// poll and select. With no descriptors they are the old ways to sleep.
#include <limits.h>
#include <poll.h>
#include <string.h>
#include <sys/select.h>

#include "core/clock.h"
#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/files.h"
#include "guest/pipes.h"
#include "guest/status.h"
#include "guest/threads.h"
#include "guest/time.h"
#include "memory/access.h"

struct polling {
    struct wait wait; // first, so that a waiter's `wait` leads back here
    const struct pollfd *descriptors;
    nfds_t count;
};

static short events_of(const struct pollfd *descriptor) {
    if (descriptor->fd < 0) return 0;
    int events = files_events(descriptor->fd);
    events |= (events & POLLIN ? POLLRDNORM : 0) | (events & POLLOUT ? POLLWRNORM : 0);
    return (short)(events & (descriptor->events | POLLERR | POLLHUP | POLLNVAL));
}

static bool any_is_ready(const struct thread *thread) {
    const struct polling *polling = (const struct polling *)thread->wait;
    for (nfds_t i = 0; i < polling->count; i++)
        if (events_of(&polling->descriptors[i])) return true;
    return false;
}

static int poll_for(struct pollfd *descriptors, nfds_t count, uint64_t duration_ns) {
    if (!count) return through_errno(time_sleep(duration_ns));
    files_step(NO_DESCRIPTOR);
    cancellation_point();
    struct polling polling = {{any_is_ready, &pipe_waiters, clock_arm(clock_after(duration_ns)),
                               WAIT_CANCELLABLE | WAIT_INTERRUPTIBLE, "waits for a descriptor"},
                              descriptors,
                              count};
    enum wake wake = step_when(OP_CALL, SHARED_FILES, false, &polling.wait);
    if (wake == WAKE_CANCEL) cancellation_point();
    if (wake == WAKE_BREAK) return through_errno(EINTR);
    int ready = 0;
    for (nfds_t i = 0; i < count; i++) {
        descriptors[i].revents = events_of(&descriptors[i]);
        if (descriptors[i].revents) ready++, files_acquire(descriptors[i].fd);
    }
    return ready;
}

GUEST(int, poll, struct pollfd *descriptors, nfds_t count, int timeout_ms) {
    ENTER();
    access_read(descriptors, count * sizeof *descriptors);
    int ready = poll_for(descriptors, count, timeout_ms < 0 ? NEVER : (uint64_t)timeout_ms * MILLISECOND);
    for (nfds_t i = 0; i < count; i++) access_write(&descriptors[i].revents, sizeof descriptors[i].revents);
    return ready;
}

static int report(fd_set *set, const struct pollfd *descriptor, int events) {
    if (!set || !FD_ISSET(descriptor->fd, set)) return 0;
    if (!(descriptor->revents & events)) FD_CLR(descriptor->fd, set);
    return FD_ISSET(descriptor->fd, set) != 0;
}

// Linux leaves in `timeout` the time that was not used.
static int poll_within(struct pollfd *descriptors, nfds_t count, struct timeval *timeout) {
    if (!timeout || (uint64_t)timeout->tv_sec > NEVER / SECOND / 2)
        return poll_for(descriptors, count, NEVER);
    uint64_t duration_ns = (uint64_t)timeout->tv_sec * SECOND + (uint64_t)timeout->tv_usec * MICROSECOND;
    uint64_t end_ns = sim.now_ns + duration_ns;
    int ready = poll_for(descriptors, count, duration_ns);
    uint64_t left_ns = ready && end_ns > sim.now_ns ? end_ns - sim.now_ns : 0;
    if (duration_ns) {
        access_write(timeout, sizeof *timeout);
        *timeout =
            (struct timeval){(time_t)(left_ns / SECOND), (suseconds_t)(left_ns % SECOND / MICROSECOND)};
    }
    return ready;
}

GUEST(int, select, int limit, fd_set *readable, fd_set *writable, fd_set *failed, struct timeval *timeout) {
    ENTER();
    if (timeout) access_read(timeout, sizeof *timeout);
    if (limit < 0 || (timeout && (timeout->tv_sec < 0 || timeout->tv_usec < 0))) return through_errno(EINVAL);
    if (limit > FD_SETSIZE) limit = FD_SETSIZE;
    size_t set_size = round_up((size_t)limit, NFDBITS) / CHAR_BIT;
    fd_set *sets[] = {readable, writable, failed};
    for (size_t i = 0; i < 3; i++)
        if (sets[i]) access_write(sets[i], set_size);
    struct pollfd descriptors[FD_SETSIZE];
    nfds_t count = 0;
    for (int number = 0; number < limit; number++) {
        int events = (readable && FD_ISSET(number, readable) ? POLLIN : 0) |
                     (writable && FD_ISSET(number, writable) ? POLLOUT : 0);
        if (events && !files_is_open(number)) return through_errno(EBADF);
        if (events) descriptors[count++] = (struct pollfd){number, (short)events, 0};
    }
    if (poll_within(descriptors, count, timeout) < 0) return -1;
    int ready = 0;
    for (nfds_t i = 0; i < count; i++)
        ready += report(readable, &descriptors[i], POLLIN | POLLHUP) +
                 report(writable, &descriptors[i], POLLOUT | POLLERR);
    if (failed) memset(failed, 0, set_size);
    return ready;
}
