// What can end a wait or a run: the exit, a token, an event. The first to happen gives the verdict, and
// each posts a job, so that the loop which keeps the vigil wakes.
#pragma once

#include "lifecycle/unwinder.h"
#include "loop/inbox.h"
#include "loop/latches.h"

struct uw_vigil {
    struct uw_unwinder unwinder;
    struct uw_job *nudge;
    _Atomic int verdict; // UW_TIMED_OUT until there is another
    struct uw_ending {
        struct uw_watcher watcher;
        struct uw_vigil *vigil;
        uw_status status;
    } exit, cancel, done;
};

// The thread has heeded at least once.
void uw_vigil_begin(struct uw_vigil *vigil, struct uw_job *nudge, struct uw_awaited done, uw_token cancel);

// Feeds the watchdog, and returns whether there is a verdict. Ask after taking the inbox and before parking.
bool uw_vigil_is_over(struct uw_vigil *vigil);

// Returns the verdict. No nudge is posted after it. The caller heeds next: an exit reads as UW_CANCELLED.
uw_status uw_vigil_end(struct uw_vigil *vigil);
