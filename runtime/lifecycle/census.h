// The threads that an exit waits for: those other than main that have yielded or waited, until they end
// or ask to be exempt.
#pragma once

#include "platform/platform.h"

void uw_census_enter(struct uw_thread *self);
void uw_census_leave(struct uw_thread *self);

// For a thread that the runtime starts, and that ends by itself at an exit. It is counted from before its
// start, unless it is too late for that. It then calls the second; or its starter calls the third, if the
// start fails.
bool uw_census_expect(void);
void uw_census_arrive(struct uw_thread *self);
void uw_census_expect_no_more(void);

// With the lock held.
bool uw_census_main_has_ended(void);

// Blocks until the others have left, and returns how many remain. If there are any it first calls
// `start_grace`, and gives up after the time that this returns, or at uw_census_give_up.
size_t uw_census_await(const struct uw_thread *self, uint64_t (*start_grace)(void));
void uw_census_give_up(void);

// Threads that the runtime has started for itself. They are exempt, so exit handlers can still use them.
// After the handlers, the exit waits for those that are busy, within the same grace.
struct uw_crew {
    void (*on_main_end)(void); // under the lock; from then on an idle thread would keep the program alive
    void (*close)(void);       // none may get busy after this; called again if it exits
    void (*join)(size_t still_busy); // ends those that are not
    // The rest is under the lock.
    size_t busy_count; // those in the program's code
    bool is_enlisted;
    struct uw_crew *next;
};

// With the lock held. Returns false once it is too late for more work.
bool uw_census_enlist(struct uw_crew *crew);

// With the lock held: one fewer is busy.
void uw_census_rest(struct uw_crew *crew);

void uw_census_dismiss_crews(uint64_t (*start_grace)(void));
