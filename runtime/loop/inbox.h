// How work reaches a loop from other threads and from notifies, and where the loop parks.
//
// One word is both the list and the news that the owner sleeps:
//
//   NULL ----park----> ASLEEP          A post is one compare-and-swap, so the inbox never looks empty
//    |  ^                |             in the middle of one. The post that replaces ASLEEP is the
//  post take           post, wake      one that wakes the poller.
//    v  |                v
//   job -> job -> ... (newest first)
#pragma once

#include "base/list.h"
#include "platform/platform.h"

// Something that a loop runs.
struct uw_job {
    void (*run)(struct uw_job *job);
    struct uw_inbox *inbox;
    atomic_bool is_posted; // it is in the inbox or on its way there, or it is retired
    bool is_task;          // so it is run within the turn's budget
    struct uw_job *next_posted;
    // The rest is the loop's own.
    struct uw_list *queue; // NULL if it is in none
    struct uw_link link;
    uint64_t ticket; // when it joined that queue
};

struct uw_inbox {
    struct uw_job *_Atomic newest;
    uint32_t wakes_owed; // posts that found the owner asleep
    _Atomic uint32_t wakes_made;
    struct uw_poller poller;
};

void uw_inbox_open(struct uw_inbox *inbox);

// No more posts may begin. It waits for one that is still waking the poller.
void uw_inbox_close(struct uw_inbox *inbox);

// Safe anywhere. Posts that come before the job is taken count as one.
void uw_inbox_post(struct uw_job *job);

// The rest are for the owner.
static inline bool uw_inbox_is_empty(struct uw_inbox *inbox) {
    return !atomic_load_explicit(&inbox->newest, memory_order_relaxed);
}

// Hands each posted job to `receive`, oldest first, if that is not NULL. The caller then sees what every
// poster did before.
void uw_inbox_take(struct uw_inbox *inbox, void (*receive)(struct uw_job *job));

// After this no post of the job touches the inbox. Jobs that it has to take go to `receive`.
void uw_inbox_retire(struct uw_job *job, void (*receive)(struct uw_job *job));

// As uw_platform_poll, which a post ends. `*count` is the room for cookies, and then their number.
// Returns false, with no poll, if there is a post already.
bool uw_inbox_park(struct uw_inbox *inbox, uint64_t deadline_ns, void **cookies, size_t *count);
