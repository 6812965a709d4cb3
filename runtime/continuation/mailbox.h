// An endpoint, as those who send to it see it. All of this is under the lock.
#pragma once

#include "base/latch.h"
#include "continuation/stack.h"

struct uw_mailbox;

uw_status uw_mailbox_find(uw_capability capability, struct uw_mailbox **mailbox);

// Set while there may be something to receive. NULL if the handle is stale.
struct uw_latch *uw_mailbox_latch(uint64_t handle);

bool uw_mailbox_is_ready(const struct uw_mailbox *mailbox);

// Adds a message, for the caller to fill in. There is room.
uw_message *uw_mailbox_add(struct uw_mailbox *mailbox);

// For the Send on top of the stack. To leave is harmless if it is not blocked.
void uw_mailbox_join_queue(struct uw_mailbox *mailbox, struct uw_stack *stack);
void uw_mailbox_leave_queue(struct uw_stack *stack);

// Sets `*reserved_at` to its handle if `target` is an endpoint for cleanups, and else to 0. UW_OK or UW_FULL.
uw_status uw_mailbox_reserve(uw_capability target, uint64_t *reserved_at);

// Harmless if that is 0 or gone.
void uw_mailbox_end_reservation(uint64_t reserved_at);
