// What a thread that runs fibers does in place of the usual, for the folders that come before fiber/.
#pragma once

#include <unweave/token.h>

#include "platform/platform.h"

struct uw_awaited;
struct uw_latch;

// What a wait is for, as a trace tells it.
struct uw_purpose {
    const char *words;
    uint64_t object;
};

// How a fiber waits for a socket.
struct uw_io_host {
    // Returns false if the caller is not a fiber that can park. Otherwise `*status` is what would end a wait
    // before it had begun, if anything would.
    bool (*begin)(uw_token cancel, uw_status *status);
    // Moves it to the worker whose loop is to watch its sockets.
    void (*seek_worker)(void);
    // Waits on this worker, as uw_block_until does, until that loop abandons a latch of its own.
    uw_status (*await_edge)(struct uw_latch *edge, uint64_t deadline_ns, uw_token cancel,
                            struct uw_purpose purpose);
};

struct uw_host {
    // Returns false if the thread is to block after all, and otherwise waits as uw_block_until does. Not
    // called in a notify.
    bool (*block)(uint64_t deadline_ns, const struct uw_awaited *done, uw_token cancel, uw_status *status);
    // Returns only if the caller is not a fiber. That never runs again, and its thread goes on from its own
    // stack, with `then` unless that is NULL. `argument` may lie on the fiber's.
    void (*strand)(void (*then)(void *argument), void *argument);
    // Moves a fiber to the boot core, if it is free to go.
    void (*seek_services)(void);
    const struct uw_io_host *io;
};
