#include "loop/inbox.h"

#include "lifecycle/watchdog.h"

static struct uw_job asleep; // only its address is used

void uw_inbox_open(struct uw_inbox *inbox) {
    atomic_init(&inbox->newest, NULL);
    atomic_init(&inbox->wakes_made, 0);
    inbox->wakes_owed = 0;
    uw_platform_poller_open(&inbox->poller);
}

void uw_inbox_close(struct uw_inbox *inbox) {
    // Pairs with the release in uw_inbox_post: the poster is done with the poller.
    while (atomic_load_explicit(&inbox->wakes_made, memory_order_acquire) != inbox->wakes_owed)
        uw_platform_relax();
    uw_platform_poller_close(&inbox->poller);
}

void uw_inbox_post(struct uw_job *job) {
    // Pairs with the exchange in uw_inbox_take. The release is for a post that ends here: the job's next
    // run still sees what came before it. The acquire puts the write of `next_posted` after the last read.
    if (atomic_exchange_explicit(&job->is_posted, true, memory_order_acq_rel)) return;
    struct uw_inbox *inbox = job->inbox;
    struct uw_job *newest = atomic_load_explicit(&inbox->newest, memory_order_relaxed);
    // The release pairs with the acquire in uw_inbox_take, and the acquire with the release in
    // uw_inbox_park.
    do job->next_posted = newest == &asleep ? NULL : newest;
    while (!atomic_compare_exchange_strong_explicit(&inbox->newest, &newest, job, memory_order_acq_rel,
                                                    memory_order_relaxed));
    if (newest != &asleep) return;
    uw_platform_wake(&inbox->poller);
    // Pairs with the acquire in uw_inbox_close.
    atomic_fetch_add_explicit(&inbox->wakes_made, 1, memory_order_release);
}

void uw_inbox_take(struct uw_inbox *inbox, void (*receive)(struct uw_job *job)) {
    if (uw_inbox_is_empty(inbox)) return;
    // Pairs with the release in uw_inbox_post's swap: the links are there to be followed.
    struct uw_job *job = atomic_exchange_explicit(&inbox->newest, NULL, memory_order_acquire), *oldest = NULL;
    for (struct uw_job *older; job; oldest = job, job = older) {
        older = job->next_posted;
        job->next_posted = oldest;
    }
    while ((job = oldest)) {
        oldest = job->next_posted;
        // Pairs with the exchange in uw_inbox_post.
        atomic_exchange_explicit(&job->is_posted, false, memory_order_acq_rel);
        if (receive) receive(job);
    }
}

// To leave it marked as posted turns every later post away. If it is so already, it is in the inbox or a
// few instructions from there.
void uw_inbox_retire(struct uw_job *job, void (*receive)(struct uw_job *job)) {
    while (atomic_exchange_explicit(&job->is_posted, true, memory_order_relaxed)) {
        if (uw_inbox_is_empty(job->inbox)) uw_platform_relax();
        uw_inbox_take(job->inbox, receive);
    }
}

static bool swap(struct uw_inbox *inbox, struct uw_job *expected, struct uw_job *desired) {
    // Pairs with the acquire in uw_inbox_post's swap: whoever wakes the poller sees it as it was left.
    return atomic_compare_exchange_strong_explicit(&inbox->newest, &expected, desired, memory_order_release,
                                                   memory_order_relaxed);
}

bool uw_inbox_park(struct uw_inbox *inbox, uint64_t deadline_ns, void **cookies, size_t *count) {
    if (!swap(inbox, NULL, &asleep)) return false;
    *count = uw_watchdog_poll(&inbox->poller, deadline_ns, cookies, *count);
    if (!swap(inbox, &asleep, NULL)) inbox->wakes_owed++;
    return true;
}
