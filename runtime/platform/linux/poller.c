// Parking and waking. A poller parks on a futex, or in epoll while it has a watch on a descriptor.
//
// `woken` says where it is parked, so a wake makes a system call only if it has to, and a late one that rings
// the wrong place does no harm. The kernel is called directly, since epoll_wait is a cancellation point.
#include "platform/linux/linux.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef SYS_epoll_pwait2
#define SYS_epoll_pwait2 441 // older headers lack it
#endif

// <linux/futex.h> is not among musl's headers.
enum { PRIVATE_FUTEX_WAKE = 128 | 1, PRIVATE_FUTEX_WAIT_BITSET = 128 | 9 };

enum { AWAKE, WOKEN, PARKED_ON_FUTEX, PARKED_IN_EPOLL };
enum { EVENTS_AT_ONCE = 16 };

// What `wait_handle` points to, from the first watch on a descriptor. `wake_handle` is then an eventfd, the
// doorbell. Everything in epoll is edge-triggered, so the doorbell is never read, and input that has ended or
// cannot be read yet does not make the poller spin.
struct reactor {
    int epoll;
    pid_t owner; // a forked child shares the instance, and must neither change it nor take its events
    size_t watch_count;
};

static atomic_bool lacks_epoll_pwait2;

static struct reactor *reactor_of(const struct uw_poller *poller) {
    return (struct reactor *)poller->wait_handle;
}

static int doorbell_of(struct uw_poller *poller) {
    return (int)atomic_load_explicit(&poller->wake_handle, memory_order_relaxed);
}

void uw_platform_poller_open(struct uw_poller *poller) {
    atomic_init(&poller->woken, AWAKE);
    atomic_init(&poller->wake_handle, -1);
    poller->wait_handle = 0;
    poller->watches = NULL;
}

void uw_platform_poller_close(struct uw_poller *poller) {
    struct reactor *reactor = reactor_of(poller);
    if (!reactor) return;
    uw_linux_close(doorbell_of(poller));
    uw_linux_close(reactor->epoll);
    free(reactor);
}

void uw_platform_wake(struct uw_poller *poller) {
    // Acquires from the release in uw_platform_poll, to see the doorbell. Releases to the acquire there, so
    // that the poll that uses up this wake sees a watch that was made ready before it.
    uint32_t state = atomic_exchange_explicit(&poller->woken, WOKEN, memory_order_acq_rel);
    if (state == AWAKE || state == WOKEN) return;
    int saved_errno = errno;
    if (state == PARKED_ON_FUTEX)
        syscall(SYS_futex, &poller->woken, PRIVATE_FUTEX_WAKE, 1);
    else
        syscall(SYS_write, doorbell_of(poller), &(uint64_t){1}, sizeof(uint64_t));
    errno = saved_errno;
}

static bool enrol(int epoll, int descriptor, struct uw_watch *watch) {
    struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.ptr = watch};
    if (!epoll_ctl(epoll, EPOLL_CTL_ADD, descriptor, &event)) return true;
    if (errno != EPERM || !watch) return false;
    // epoll refuses what never blocks, such as a regular file.
    atomic_store_explicit(&watch->is_ready, true, memory_order_relaxed);
    return true;
}

// Gives the reactor an instance of this process's own, if it has none.
static bool claim_epoll(struct uw_poller *poller) {
    struct reactor *reactor = reactor_of(poller);
    if (reactor->owner == uw_linux_process_id()) return true;
    int epoll = uw_linux_keep_descriptor(epoll_create1(EPOLL_CLOEXEC));
    bool is_whole = epoll >= 0 && enrol(epoll, doorbell_of(poller), NULL);
    for (struct uw_watch *watch = poller->watches; is_whole && watch; watch = watch->next)
        is_whole = watch->descriptor < 0 || enrol(epoll, watch->descriptor, watch);
    uw_linux_close(is_whole ? reactor->epoll : epoll);
    if (!is_whole) return false;
    reactor->epoll = epoll;
    reactor->owner = uw_linux_process_id();
    return true;
}

static bool open_reactor(struct uw_poller *poller) {
    struct reactor *reactor = malloc(sizeof *reactor);
    int doorbell = reactor ? uw_linux_keep_descriptor(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) : -1;
    if (doorbell < 0) {
        free(reactor);
        return false;
    }
    *reactor = (struct reactor){.epoll = -1};
    poller->wait_handle = (intptr_t)reactor;
    atomic_store_explicit(&poller->wake_handle, doorbell, memory_order_relaxed);
    return true;
}

uw_status uw_linux_add_watch(struct uw_watch *watch) {
    struct uw_poller *poller = watch->poller;
    if (watch->descriptor >= 0) {
        if (!reactor_of(poller) && !open_reactor(poller)) return UW_NO_MEMORY;
        if (!claim_epoll(poller) || !enrol(reactor_of(poller)->epoll, watch->descriptor, watch))
            return UW_NO_MEMORY;
        reactor_of(poller)->watch_count++;
    }
    watch->next = poller->watches;
    poller->watches = watch;
    return UW_OK;
}

void uw_platform_unwatch(struct uw_watch *watch) {
    struct uw_watch **link = &watch->poller->watches;
    while (*link != watch) link = &(*link)->next;
    *link = watch->next;
    if (watch->descriptor >= 0) {
        struct reactor *reactor = reactor_of(watch->poller);
        reactor->watch_count--;
        if (reactor->owner == uw_linux_process_id())
            epoll_ctl(reactor->epoll, EPOLL_CTL_DEL, watch->descriptor, NULL);
    }
    watch->destroy(watch);
}

void uw_linux_make_ready(struct uw_watch *watch) {
    atomic_store_explicit(&watch->is_ready, true, memory_order_relaxed);
    uw_platform_wake(watch->poller);
}

void uw_linux_rearm(struct uw_watch *watch) {
    atomic_store_explicit(&watch->is_ready, false, memory_order_relaxed);
    watch->is_reported = false;
}

static bool is_due(struct uw_watch *watch) {
    return !watch->is_reported && atomic_load_explicit(&watch->is_ready, memory_order_relaxed);
}

static bool any_is_due(const struct uw_poller *poller) {
    for (struct uw_watch *watch = poller->watches; watch; watch = watch->next)
        if (is_due(watch)) return true;
    return false;
}

// Those that are reported go to the back, so that a small `capacity` starves none.
static size_t report(struct uw_poller *poller, void **cookies, size_t capacity) {
    struct uw_watch *reported = NULL, **reported_end = &reported, **link = &poller->watches;
    size_t count = 0;
    for (struct uw_watch *watch; (watch = *link);) {
        if (count == capacity || !is_due(watch)) {
            link = &watch->next;
            continue;
        }
        watch->is_reported = true;
        cookies[count++] = watch->cookie;
        *link = watch->next;
        *reported_end = watch;
        reported_end = &watch->next;
    }
    *reported_end = NULL;
    *link = reported;
    return count;
}

static void wait_on_futex(struct uw_poller *poller, uint64_t deadline_ns) {
    uint64_t seconds = deadline_ns / UW_SECOND;
    long deadline[2] = {(long)seconds, (long)(deadline_ns % UW_SECOND)};
    syscall(SYS_futex, &poller->woken, PRIVATE_FUTEX_WAIT_BITSET, PARKED_ON_FUTEX,
            seconds >= INT32_MAX ? NULL : deadline, NULL, UINT32_MAX);
}

static long take_events(int epoll, struct epoll_event *events, uint64_t deadline_ns) {
    bool is_timed = deadline_ns && deadline_ns != UW_FOREVER;
    uint64_t now_ns = is_timed ? uw_platform_now_ns() : 0;
    uint64_t left_ns = deadline_ns > now_ns ? deadline_ns - now_ns : 0;
    if (is_timed && !atomic_load_explicit(&lacks_epoll_pwait2, memory_order_relaxed)) {
        int64_t timeout[2] = {(int64_t)(left_ns / UW_SECOND), (int64_t)(left_ns % UW_SECOND)};
        long count = syscall(SYS_epoll_pwait2, epoll, events, EVENTS_AT_ONCE, timeout, NULL, 0L);
        // An old sandbox answers EPERM to a call that it does not know.
        if (count >= 0 || (errno != ENOSYS && errno != EPERM)) return count;
        atomic_store_explicit(&lacks_epoll_pwait2, true, memory_order_relaxed);
    }
    uint64_t left_ms = left_ns / UW_MILLISECOND + (left_ns % UW_MILLISECOND != 0);
    int timeout_ms = deadline_ns == UW_FOREVER ? -1 : left_ms < INT_MAX ? (int)left_ms : INT_MAX;
    return syscall(SYS_epoll_pwait, epoll, events, EVENTS_AT_ONCE, timeout_ms, NULL, 0L);
}

static void wait_in_epoll(struct uw_poller *poller, uint64_t deadline_ns) {
    struct epoll_event events[EVENTS_AT_ONCE];
    long count = take_events(reactor_of(poller)->epoll, events, deadline_ns);
    for (long i = 0; i < count; i++) {
        struct uw_watch *watch = events[i].data.ptr; // NULL for the doorbell
        if (watch) atomic_store_explicit(&watch->is_ready, true, memory_order_relaxed);
    }
}

size_t uw_platform_poll(struct uw_poller *poller, uint64_t deadline_ns, void **cookies, size_t capacity) {
    if (!deadline_ns && !poller->watches) return 0;
    int saved_errno = errno;
    bool uses_epoll = reactor_of(poller) && reactor_of(poller)->watch_count && claim_epoll(poller);
    bool would_block = deadline_ns && !any_is_due(poller);
    uint32_t awake = AWAKE, parked = uses_epoll ? PARKED_IN_EPOLL : PARKED_ON_FUTEX;
    // Pairs with the acquire in uw_platform_wake.
    bool blocks =
        would_block && atomic_compare_exchange_strong_explicit(&poller->woken, &awake, parked,
                                                               memory_order_release, memory_order_relaxed);
    if (uses_epoll)
        wait_in_epoll(poller, blocks ? deadline_ns : 0);
    else if (blocks)
        wait_on_futex(poller, deadline_ns);
    // Pairs with the release in uw_platform_wake.
    if (would_block) atomic_exchange_explicit(&poller->woken, AWAKE, memory_order_acquire);
    errno = saved_errno;
    return report(poller, cookies, capacity);
}
