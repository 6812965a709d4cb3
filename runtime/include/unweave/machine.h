// A machine is a function and its state, which a loop ticks whenever it has input. Machines share nothing
// but ops (op.h), and nothing is allocated once they are made.
//
// A loop has up to two roots, the app and the platform, and each machine may have children. What a child
// submits goes to its parent, which forwards it or serves it itself.
//
// Unless it says otherwise, a call is for the thread that uses the machine's loop, inside a tick or not.
// It returns UW_WRONG_CONTEXT on any other, and UW_STALE_HANDLE once the machine has gone.
#pragma once

#include <unweave/loop.h>

typedef struct uw_machine {
    uint64_t id;
} uw_machine;

// It is copied. `state` stays the caller's, and has to last until the machine has gone.
typedef struct uw_machine_spec {
    const char *name; // for traces and reports; it need not last, and may be NULL
    // Called once at first, and then after new input or a wake. What it leaves in its port stays there, but
    // causes no more ticks. It is never entered again while it runs, and is due again if an exit cuts it off.
    // If NULL, the machine forwards what passes through it, and completes what is sent to it with
    // UW_UNSUPPORTED.
    void (*tick)(uw_machine self, void *state);
    // Called when the machine has gone, after its children's; not if an exit sweeps it. May be NULL.
    void (*release)(void *state);
    void *state;
} uw_machine_spec;

// Each root is the other's default destination. Zeroed if `spec` is NULL, there is no memory, or the loop
// has that root already. While it has either, uw_loop_free returns UW_BUSY.
#define uw_machine_new_app(loop, ...) uw_machine_new_app_at((loop), __VA_ARGS__, UW_HERE)
#define uw_machine_new_platform(loop, ...) uw_machine_new_platform_at((loop), __VA_ARGS__, UW_HERE)
uw_machine uw_machine_new_app_at(uw_loop loop, const uw_machine_spec *spec, uw_origin origin);
uw_machine uw_machine_new_platform_at(uw_loop loop, const uw_machine_spec *spec, uw_origin origin);

// On its parent's loop. Zeroed if `spec` is NULL, there is no memory, or the parent is closing or gone.
#define uw_machine_new_child(parent, ...) uw_machine_new_child_at((parent), __VA_ARGS__, UW_HERE)
uw_machine uw_machine_new_child_at(uw_machine parent, const uw_machine_spec *spec, uw_origin origin);

// It ticks at least once after this, and then sees what the caller did before. Safe anywhere.
uw_status uw_machine_wake(uw_machine machine);

// A waker that does the same, for the caller to drop. A machine's first one allocates. Zeroed on failure.
uw_waker uw_machine_waker(uw_machine machine);

// Starts its teardown, in its loop's next turn. Its children close, the ops that it submitted or holds are
// cancelled, and it can neither submit nor be sent more. It goes on ticking, and has gone once its children
// have, it has completed every op that it holds, and it has taken every completion. A platform machine
// first closes the app, and serves it until that has gone. Safe anywhere, and harmless to repeat.
uw_status uw_machine_close(uw_machine machine);

// Turns the machine's loop until the machine has gone, and returns as uw_loop_iterate_until does. UW_OK if
// it has gone already, unless the handle is zeroed. UW_WRONG_CONTEXT inside a tick on that loop.
uw_status uw_machine_run(uw_machine machine, uint64_t timeout_ns, uw_token cancel);

// Closes it and runs it, with no timeout, even after a handled break. In a uw_atexit handler other threads
// have stopped, so if its loop has ever sent an op to another, it gives UW_TIMED_OUT after 2 s.
uw_status uw_machine_free(uw_machine machine);

static inline void uw_machine_leave_scope_(const uw_machine *machine) {
    uw_machine_free(*machine);
}
