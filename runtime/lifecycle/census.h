// The threads that an exit waits for: those other than main that have yielded or waited, until they end
// or ask to be exempt.
#pragma once

#include "platform/platform.h"

void uw_census_enter(struct uw_thread *self);
void uw_census_leave(struct uw_thread *self);

// With the lock held.
bool uw_census_main_has_ended(void);

// Blocks until the others have left, and returns how many remain. If there are any it first calls
// `start_grace`, and gives up after the time that this returns, or at uw_census_give_up.
size_t uw_census_await(const struct uw_thread *self, uint64_t (*start_grace)(void));
void uw_census_give_up(void);
