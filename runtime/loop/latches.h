// The latches behind public handles.
#pragma once

#include <unweave/event.h>
#include <unweave/token.h>

#include "base/latch.h"

// Each is called with the lock held, and returns NULL if the handle is stale.
typedef struct uw_latch *uw_latch_finder(uint64_t handle);
struct uw_latch *uw_event_latch(uint64_t handle);
struct uw_latch *uw_token_latch(uw_token token); // UW_NO_TOKEN is the root

// With the lock held: whether cancelling the root would cancel it.
bool uw_token_is_under_root(uw_token token);

// Something to wait for. Zeroed, it is nothing.
struct uw_awaited {
    uw_latch_finder *find;
    uint64_t handle;
};

// For a latch that outlasts the wait (wait.c).
struct uw_awaited uw_awaited_latch(struct uw_latch *latch);

// A wait on a throwaway loop, which returns as those of wait.h do (wait.c). A fiber parks instead, and
// may come back on another thread.
uw_status uw_block_until(uint64_t deadline_ns, struct uw_awaited done, uw_token cancel);
