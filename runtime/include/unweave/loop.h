// The event loop. One turn runs, in this order:
//
//   1. deferred calls;
//   2. sources that were woken or signalled, timers that are due by deadline, I/O and machines;
//   3. tasks that are due, up to a budget;
//   4. idle sources.
//
// What a phase adds to itself waits for the next turn, so nothing starves. Between turns a running loop
// parks until there is work.
//
// One thread at a time uses a loop, and only the main thread the default loop. A call from another
// thread while it runs, or from an interrupt handler, returns UW_WRONG_CONTEXT. To reach a loop from
// there, use uw_loop_quit, an event or a waker. A callback may do anything but leave by longjmp or
// pthread_exit; it is never entered again while it is running.
#pragma once

#include <unweave/clock.h>
#include <unweave/event.h>
#include <unweave/firmware.h>
#include <unweave/key.h>
#include <unweave/token.h>
#include <unweave/waker.h>

typedef struct uw_loop {
    uint64_t id;
} uw_loop;

// The loop that uw_yield serves. It is made at the first call and belongs to the runtime. Zeroed if
// there is no memory. Any thread; once it exists, safe anywhere.
uw_loop uw_loop_default(void);

// The innermost loop that this thread is turning, and so the one that called a callback or a poll. Zeroed if
// there is none. Any thread.
uw_loop uw_loop_current(void);

// Zeroed if there is no memory. Any thread.
#define uw_loop_new() uw_loop_new_at(UW_HERE)
uw_loop uw_loop_new_at(uw_origin origin);

// Aborts its tasks, and then removes its sources. Called from one of its callbacks, it makes the run or
// dispatch return UW_STALE_HANDLE. The default loop and a fiber worker's give UW_INVALID_ARGUMENT, and one
// that has machines UW_BUSY.
uw_status uw_loop_free(uw_loop loop);

static inline void uw_loop_leave_scope_(const uw_loop *loop) {
    uw_loop_free(*loop);
}

// Takes turns until uw_loop_quit, even with no sources, and returns UW_OK. Otherwise it ends as the
// waits of wait.h do.
uw_status uw_loop_run(uw_loop loop, uw_token cancel);

// Ends the innermost run once the current callback returns, or else the next run. Safe anywhere.
uw_status uw_loop_quit(uw_loop loop);

// Takes one turn and never blocks. Like uw_yield, it exits after a break that had no handler. Returns
// UW_CANCELLED, after the turn, if the root token is cancelled.
uw_status uw_loop_dispatch(uw_loop loop);

// As uw_wait_event, but the loop keeps turning; it may be called from the loop's own callback. `done`
// may be UW_NO_EVENT. It neither heeds nor uses up a quit.
uw_status uw_loop_iterate_until(uw_loop loop, uw_event done, uint64_t timeout_ns, uw_token cancel);

// With `busy`, the loop spins where it would park: the least latency, for a whole core.
uw_status uw_loop_set_busy_poll(uw_loop loop, bool busy);

// A running loop that always has work looks for I/O (descriptors, keys, protocols) once in this many turns.
// The default is 61, and 0 gives UW_INVALID_ARGUMENT. A dispatch or a yield always looks.
uw_status uw_loop_set_io_interval(uw_loop loop, uint32_t turns);

// Sources. Each call below adds one, and stores its handle in `*source` unless that is NULL. `data`
// stays the caller's. On failure the handle is zeroed, and the status is UW_NO_MEMORY,
// UW_STALE_HANDLE, UW_WRONG_CONTEXT, or UW_INVALID_ARGUMENT for a NULL that is needed.
typedef struct uw_source {
    uint64_t id;
} uw_source;

// What a callback that can run again returns.
#define UW_KEEP true
#define UW_REMOVE false

// Every `interval_ns`, without drift. Ticks that were missed are skipped. Equal deadlines fire in the
// order in which they were set. An interval of 0 gives UW_INVALID_ARGUMENT.
uw_status uw_loop_add_timer(uw_loop loop, uint64_t interval_ns, bool (*callback)(void *data), void *data,
                            uw_source *source);

// Once, after `delay_ns`.
uw_status uw_loop_add_timeout(uw_loop loop, uint64_t delay_ns, void (*callback)(void *data), void *data,
                              uw_source *source);

// Once, at the start of the next turn.
uw_status uw_loop_add_defer(uw_loop loop, void (*callback)(void *data), void *data, uw_source *source);

// In every turn, so the loop never parks. On the default loop that means in every uw_yield.
uw_status uw_loop_add_idle(uw_loop loop, bool (*callback)(void *data), void *data, uw_source *source);

// After each uw_event_signal, and at once if the event is set. Signals that come before it runs count
// as one. It does not reset the event.
uw_status uw_loop_add_event(uw_loop loop, uw_event event, bool (*callback)(void *data), void *data,
                            uw_source *source);

// For each key from the console or standard input. With several such sources, one of them gets it.
// While there is any, a terminal neither echoes nor waits for Enter.
uw_status uw_loop_add_key(uw_loop loop, bool (*callback)(uw_key key, void *data), void *data,
                          uw_source *source);

// For each interface of that protocol that is installed from now on, and is still installed.
uw_status uw_loop_add_protocol(uw_loop loop, const uw_guid *guid,
                               bool (*callback)(void *interface, void *data), void *data, uw_source *source);

// After `*waker` or a clone of it is fired. The caller owns `*waker`, which is zeroed on failure.
#define uw_loop_add_waker(loop, callback, data, waker, source) \
    uw_loop_add_waker_at((loop), (callback), (data), (waker), (source), UW_HERE)
uw_status uw_loop_add_waker_at(uw_loop loop, bool (*callback)(void *data), void *data, uw_waker *waker,
                               uw_source *source, uw_origin origin);

// Its callback is not called again, even if it is due. A callback may remove its own source, whatever
// it then returns. UW_STALE_HANDLE if the source or its loop is gone.
uw_status uw_source_remove(uw_source source);
