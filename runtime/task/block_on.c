// The future is polled by a task that points back to the caller's frame.
#include <unweave/task.h>

#include "base/lock.h"
#include "task/state.h"

struct blocking {
    struct uw_unwinder unwinder;
    uw_poll *poll;
    void *state;
    uw_task task;
    struct uw_latch has_ended;
};

static uw_status poll_root(void *state, uw_waker waker) {
    const struct blocking *blocking = *(struct blocking **)state;
    return blocking->poll(blocking->state, waker);
}

static void drop_root(void *state) {
    uw_lock();
    uw_latch_set(&(*(struct blocking **)state)->has_ended);
    uw_unlock();
}

static void end_root(struct uw_unwinder *unwinder) {
    uw_task task = UW_CONTAINER(unwinder, struct blocking, unwinder)->task;
    if (task.id && !uw_task_abort(task)) uw_task_detach(task);
}

uw_status uw_block_on(uw_loop loop, uw_poll *poll, void *state) {
    static const uw_task_type type = {
        .name = "block_on", .size = sizeof(void *), .poll = poll_root, .drop = drop_root};
    struct blocking blocking = {.poll = poll, .state = state}, *pointer = &blocking;
    uw_status status = poll ? uw_task_spawn(loop, &type, &pointer, &blocking.task) : UW_INVALID_ARGUMENT;
    if (status) return status;
    uw_unwinder_push(&blocking.unwinder, end_root);
    status = uw_loop_turn_until(loop, uw_awaited_latch(&blocking.has_ended), UW_FOREVER, uw_token_never());
    if (uw_latch_is_set(&blocking.has_ended)) {
        status = uw_task_join(blocking.task, NULL, (uw_waker){0});
        blocking.task.id = 0;
    }
    uw_unwinder_run(&blocking.unwinder);
    return status;
}
