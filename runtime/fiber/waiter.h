// One wait, of a fiber or of a thread. Many things may end it: a partner, a deadline, a token, a waker. One
// word decides between them, and says when the fiber may run again:
//
//   arm ---> CLAIMED by one of those ---> RELEASED, once that has stored what it brings ---.
//     `----> SAVED by its worker, after the switch away -----------------------------------+--> it is queued
//
// Whoever sets the second of those last two queues it. So it is never run before its registers are saved, it
// is queued once, and its frame stays put for as long as its claimant has to do with it.
#pragma once

#include "base/services.h"
#include "fiber/state.h"
#include "lifecycle/exit.h"

enum {
    // Who may claim it.
    UW_BY_ANY = 1, // those that it has told of this wait
    UW_BY_WAKER = 2,
    UW_BY_UNPARK = 4,
    UW_BY_SHUTDOWN = 8,
    // How far it has got.
    UW_CLAIMED = 16,
    UW_RELEASED = 32,
    UW_SAVED = 64,
};

// A wait's place in the queue of a channel, a mutex or a condition.
struct uw_place {
    struct uw_link link;
    struct uw_list *queue; // NULL if the place is not used
    struct uw_spinlock *lock;
    struct uw_waiter *waiter;
    void *value;
};

struct uw_waiter {
    uw_token cancel;
    bool is_cancellable;          // by a shutdown
    struct uw_fiber_state *fiber; // NULL for a thread
    _Atomic unsigned *word;
    unsigned armed_for;
    struct uw_place *places;
    size_t place_count;
    // Its claimant's.
    bool was_saved;
    uw_status status;
    struct uw_place *chosen; // which that has taken out of its queue
    union {
        struct {
            struct uw_timer timer;
            struct uw_cause {
                struct uw_watcher watcher;
                struct uw_waiter *waiter;
            } token, done;
        };
        struct { // for a thread
            _Atomic unsigned own_word;
            struct uw_latch released;
            struct uw_unwinder unwinder;
        };
    };
};

static inline bool uw_fibers_are_cancelling(void) {
    // Pairs with the release in uw_fibers_cancel_waits.
    return atomic_load_explicit(&uw_fibers.is_cancelling, memory_order_acquire);
}

// Whether some are.
static inline bool uw_waits_are_cancelled(void) {
    return uw_latch_is_set(&uw_shutdown) || uw_fibers_are_cancelling();
}

static inline bool uw_is_own_token(uw_token token) {
    return token.id != UW_NO_TOKEN.id && token.id != uw_token_never().id;
}

// The part of uw_waiter_begin that is seldom needed.
uw_status uw_waiter_check(struct uw_waiter *waiter, struct uw_thread *self);

// Acts on an exit, and returns what ends the wait before it has begun, if anything does.
static inline uw_status uw_waiter_begin_on(struct uw_thread *self, struct uw_waiter *waiter,
                                           uw_token cancel) {
    waiter->fiber = uw_fiber_switchable_on(self);
    waiter->cancel = cancel;
    waiter->is_cancellable = cancel.id == UW_NO_TOKEN.id;
    bool is_plain = !uw_is_own_token(cancel) && !uw_waits_are_cancelled() && !uw_has_to_heed(self);
    return __builtin_expect(is_plain, true) ? UW_OK : uw_waiter_check(waiter, self);
}

static inline uw_status uw_waiter_begin(struct uw_waiter *waiter, uw_token cancel) {
    struct uw_thread *self = uw_require_no_notify("waits");
    return self ? uw_waiter_begin_on(self, waiter, cancel) : UW_WRONG_CONTEXT;
}

// After this it has to block. Each place that it joins is one of `places`.
static inline void uw_waiter_arm(struct uw_waiter *waiter, unsigned claimants, struct uw_place *places,
                                 size_t place_count) {
    struct uw_fiber_state *fiber = waiter->fiber;
    waiter->armed_for = claimants | UW_BY_ANY | (waiter->is_cancellable ? UW_BY_SHUTDOWN : 0);
    waiter->places = places;
    waiter->place_count = place_count;
    waiter->chosen = NULL;
    if (!fiber) {
        waiter->released = (struct uw_latch){0};
        atomic_init(waiter->word = &waiter->own_word, UW_BY_ANY);
        return;
    }
    waiter->timer.next = NULL;
    waiter->token.watcher.latch = waiter->done.watcher.latch = NULL;
    waiter->word = &fiber->wait;
    fiber->waiter = waiter;
    // Pairs with try_claim. A claimant finds the waiter; and if one came too early, we see its flag.
    atomic_exchange_explicit(&fiber->wait, waiter->armed_for, memory_order_acq_rel);
}

// With `lock` held.
static inline void uw_waiter_join(struct uw_waiter *waiter, struct uw_place *place, struct uw_list *queue,
                                  struct uw_spinlock *lock, void *value) {
    *place = (struct uw_place){.queue = queue, .lock = lock, .waiter = waiter, .value = value};
    uw_list_append(queue, &place->link);
}

// Returns its claimant's status, having left every queue. Only a fiber may have a `done`.
uw_status uw_waiter_block(struct uw_waiter *waiter, uint64_t deadline_ns, struct uw_awaited done,
                          struct uw_purpose purpose);

// With the queue's lock held: claims the oldest wait that can be, for the caller to release. Those that
// others have claimed stay until they take themselves out, so that their queue cannot be freed before that.
struct uw_place *uw_waiter_claim_first(struct uw_list *queue);

// Better done after the queue's lock is let go. NULL is ignored.
void uw_waiter_release(struct uw_place *place, uw_status status);

// Both, for every wait in the queue, which was locked by the caller and is unlocked on return. `other` is a
// second queue under that lock, or NULL.
void uw_waiter_release_all(struct uw_spinlock *lock, struct uw_list *queue, struct uw_list *other,
                           uw_status status, enum uw_urgency urgency);

// Ends the fiber's wait, if it has one that this claimant may. If not, this returns false, and the fiber sees
// what the caller did before by the time that it has armed its next.
bool uw_fiber_interrupt(struct uw_fiber_state *fiber, unsigned claimant, uw_status status,
                        enum uw_urgency urgency);

// With the lock held: cancels the waits of all fibers, now and from now on.
void uw_fibers_cancel_waits(void);

// In the sweep: takes a fiber's wait off the latches that it watches.
void uw_waiter_abandon(struct uw_waiter *waiter);

// A uw_host's `block`.
bool uw_fiber_block(uint64_t deadline_ns, const struct uw_awaited *done, uw_token cancel, uw_status *status);
