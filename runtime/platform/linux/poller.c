// Parking and waking. A poller parks on a futex, or in epoll while it has a watch on a descriptor.
//
// `woken` says where it is parked, so a wake makes a system call only if it has to, and a late one that rings
// the wrong place does no harm. `watches` is the oldest in the ring of those that are ready. Other threads
// cannot touch the ring, so they push on `posted`.
#include "platform/linux/linux.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "platform/linux/sanitizers.h"

// <linux/futex.h> is not among musl's headers.
enum { PRIVATE_FUTEX_WAKE = 128 | 1, PRIVATE_FUTEX_WAIT_BITSET = 128 | 9 };

enum { AWAKE, WOKEN, PARKED_ON_FUTEX, PARKED_IN_EPOLL };

void uw_platform_poller_open(struct uw_poller *poller) {
    atomic_init(&poller->woken, AWAKE);
    atomic_init(&poller->wake_handle, -1);
    atomic_init(&poller->posted, NULL);
    poller->wait_handle = 0;
    poller->watches = NULL;
}

void uw_platform_poller_close(struct uw_poller *poller) {
    uw_linux_close_reactor(poller);
}

UW_PER_THREAD void uw_platform_wake(struct uw_poller *poller) {
    // Acquires from the release in uw_platform_poll, to see the doorbell. Releases to the acquire there, so
    // that the poll that uses up this wake sees a watch that was made ready before it.
    uint32_t state = atomic_exchange_explicit(&poller->woken, WOKEN, memory_order_acq_rel);
    if (state == AWAKE || state == WOKEN) return;
    int saved_errno = errno;
    if (state == PARKED_ON_FUTEX)
        syscall(SYS_futex, &poller->woken, PRIVATE_FUTEX_WAKE, 1);
    else
        uw_linux_ring_doorbell(poller);
    errno = saved_errno;
}

static void join_ring(struct uw_watch *watch) {
    struct uw_watch *oldest = watch->poller->watches;
    watch->next = oldest ? oldest : watch;
    watch->previous = oldest ? oldest->previous : watch;
    watch->previous->next = watch->next->previous = watch;
    if (!oldest) watch->poller->watches = watch;
}

static void leave_ring(struct uw_watch *watch) {
    if (!watch->next) return;
    if (watch->poller->watches == watch) watch->poller->watches = watch->next == watch ? NULL : watch->next;
    watch->previous->next = watch->next;
    watch->next->previous = watch->previous;
    watch->next = NULL;
}

// One that has edges already is in the ring, or has been reported.
void uw_linux_add_edges(struct uw_watch *watch, unsigned edges) {
    if (edges && !watch->edges) join_ring(watch);
    watch->edges |= edges;
}

void uw_linux_make_ready(struct uw_watch *watch) {
    // Pairs with the release in take_posted: `next_posted` is written after it was last read.
    if (atomic_exchange_explicit(&watch->is_posted, true, memory_order_acquire)) return;
    struct uw_poller *poller = watch->poller;
    watch->next_posted = atomic_load_explicit(&poller->posted, memory_order_relaxed);
    // Pairs with the acquire in take_posted.
    while (!atomic_compare_exchange_weak_explicit(&poller->posted, &watch->next_posted, watch,
                                                  memory_order_release, memory_order_relaxed))
        continue;
    uw_platform_wake(poller);
}

static void take_posted(struct uw_poller *poller) {
    if (!atomic_load_explicit(&poller->posted, memory_order_relaxed)) return;
    // Pairs with the release in uw_linux_make_ready: the links are there to be followed.
    struct uw_watch *watch = atomic_exchange_explicit(&poller->posted, NULL, memory_order_acquire);
    for (struct uw_watch *next; watch; watch = next) {
        next = watch->next_posted;
        // Pairs with the acquire in uw_linux_make_ready.
        atomic_store_explicit(&watch->is_posted, false, memory_order_release);
        uw_linux_add_edges(watch, UW_EDGE_READABLE);
    }
}

void uw_linux_rearm(struct uw_watch *watch) {
    take_posted(watch->poller);
    leave_ring(watch);
    watch->edges = 0;
}

unsigned uw_platform_next_edges(struct uw_watch *watch) {
    unsigned edges = watch->edges;
    uw_linux_rearm(watch);
    return edges;
}

void uw_platform_unwatch(struct uw_watch *watch) {
    uw_linux_remove_watch(watch);
    if (watch->detach) watch->detach(watch);
    uw_linux_rearm(watch);
    free(watch);
}

static size_t report(struct uw_poller *poller, void **cookies, size_t capacity) {
    size_t count = 0;
    take_posted(poller);
    for (; count < capacity && poller->watches; leave_ring(poller->watches))
        cookies[count++] = poller->watches->cookie;
    return count;
}

static void wait_on_futex(struct uw_poller *poller, uint64_t deadline_ns) {
    uint64_t seconds = deadline_ns / UW_SECOND;
    long deadline[2] = {(long)seconds, (long)(deadline_ns % UW_SECOND)};
    syscall(SYS_futex, &poller->woken, PRIVATE_FUTEX_WAIT_BITSET, PARKED_ON_FUTEX,
            seconds >= INT32_MAX ? NULL : deadline, NULL, UINT32_MAX);
}

// TSan holds a signal back until the thread next calls libc, and does not count a bare system call.
static uint64_t shorten_for_tsan(uint64_t deadline_ns) {
    if (!__tsan_acquire) return deadline_ns;
    uint64_t soon_ns = uw_platform_now_ns() + 100 * UW_MILLISECOND;
    return soon_ns < deadline_ns ? soon_ns : deadline_ns;
}

UW_PER_THREAD size_t uw_platform_poll(struct uw_poller *poller, uint64_t deadline_ns, void **cookies,
                                      size_t capacity) {
    int saved_errno = errno;
    deadline_ns = shorten_for_tsan(deadline_ns);
    bool uses_epoll = uw_linux_prepare_epoll(poller);
    take_posted(poller);
    bool would_block = deadline_ns && !poller->watches;
    uint32_t awake = AWAKE, parked = uses_epoll ? PARKED_IN_EPOLL : PARKED_ON_FUTEX;
    // Pairs with the acquire in uw_platform_wake.
    bool blocks =
        would_block && atomic_compare_exchange_strong_explicit(&poller->woken, &awake, parked,
                                                               memory_order_release, memory_order_relaxed);
    if (uses_epoll)
        uw_linux_wait_in_epoll(poller, blocks ? deadline_ns : 0);
    else if (blocks)
        wait_on_futex(poller, deadline_ns);
    // Pairs with the release in uw_platform_wake.
    if (would_block) atomic_exchange_explicit(&poller->woken, AWAKE, memory_order_acquire);
    uw_linux_order_for_tsan();
    errno = saved_errno;
    return report(poller, cookies, capacity);
}
