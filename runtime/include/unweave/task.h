// A task is a future (poll.h) that a loop polls: once in its next turn, and again after each wake. It has no
// stack, and stays on its loop's thread. Its waker is safe anywhere, like any other.
//
// Its memory is held by its loop until it ends, by its handle until that is joined or detached, and by each
// clone of its waker. It is freed early in the turn after the last of those lets go.
//
// These calls are for the thread that uses the task's loop, and give UW_WRONG_CONTEXT on any other. Once that
// loop is freed, which aborts its tasks, any one thread may join and detach them.
#pragma once

#include <unweave/loop.h>
#include <unweave/poll.h>

// It has to last as long as its tasks' memory, so make it static.
typedef struct uw_task_type {
    const char *name; // for traces and reports; may be NULL
    size_t size;      // of the state, which is aligned to 16 bytes
    uw_poll *poll;    // never entered again while it runs, nor called after it has returned a result
    // Called once as the task ends, by a result or by an abort, but not if an exit sweeps it. It leaves the
    // output alone. May be NULL.
    void (*drop)(void *state);
    // The part of the state that a join copies out after UW_OK. Set both with UW_OUTPUT, or neither.
    size_t output_offset, output_size;
    void (*drop_output)(void *output); // for an output that no join takes; may be NULL
} uw_task_type;

#define UW_OUTPUT(type, member) \
    .output_offset = offsetof(type, member), .output_size = sizeof(__typeof__(((type *)NULL)->member))

// Good for one join or one detach, and stale after that.
typedef struct uw_task {
    uint64_t id;
} uw_task;

// Copies `state` into a new task on the heap; NULL stands for zeros. If `task` is NULL, it is detached. On
// failure `*task` is zeroed and `drop` is not called: UW_NO_MEMORY, UW_STALE_HANDLE, UW_INVALID_ARGUMENT for
// a type with no poll function or an output outside its state, or UW_CANCELLED while the loop's tasks are
// being aborted.
uw_status uw_task_spawn(uw_loop loop, const uw_task_type *type, const void *state, uw_task *task);

// A future: the task's result once it has ended, or UW_CANCELLED if it was aborted. After UW_OK its output is
// copied to `output`, or dropped if that is NULL. It may be called outside a task, and a zeroed `waker` only
// looks. It has one joiner: the waker of a later call takes the place of an earlier one. UW_INVALID_ARGUMENT
// if a task tries to join itself.
uw_status uw_task_join(uw_task task, void *output, uw_waker waker);

// Gives up the handle, and lets the task run on. A joiner is woken, to find the handle stale.
uw_status uw_task_detach(uw_task task);

static inline void uw_task_leave_scope_(const uw_task *task) {
    uw_task_detach(*task);
}

// Ends it at once, unless it has ended. The handle still has to be joined or detached. From inside the task's
// own poll, it ends when that returns, and a result from that poll stands.
uw_status uw_task_abort(uw_task task);

// The same for each of the loop's tasks, oldest first.
uw_status uw_task_abort_all(uw_loop loop);

// Turns the loop until the future has a result, and returns that. It is polled in place, as one more task.
// No token ends this: the future waits for shutdown itself if it cares to. The loop parks when idle, or spins
// after uw_loop_set_busy_poll. Fails as a spawn does, or with UW_CANCELLED if the loop's tasks are aborted.
uw_status uw_block_on(uw_loop loop, uw_poll *poll, void *state);

// The most tasks that a turn polls; the rest wait behind the next turn's timers and I/O. The default is 64,
// and 0 gives UW_INVALID_ARGUMENT.
uw_status uw_loop_set_task_budget(uw_loop loop, uint32_t polls);
