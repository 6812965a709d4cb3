// What a thread that runs fibers does in place of the usual, for the folders that come before fiber/.
#pragma once

#include <unweave/token.h>

#include "platform/platform.h"

struct uw_awaited;

struct uw_host {
    // Returns false if the thread is to block after all, and otherwise waits as uw_block_until does.
    bool (*block)(uint64_t deadline_ns, const struct uw_awaited *done, uw_token cancel, uw_status *status);
    // Returns only if the caller is not a fiber. That never runs again, and its thread goes on from its own
    // stack, with `then` unless that is NULL. `argument` may lie on the fiber's.
    void (*strand)(void (*then)(void *argument), void *argument);
    // Moves a fiber to the boot core, if it is free to go.
    void (*seek_services)(void);
};
