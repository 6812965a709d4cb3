// A task's life, from its spawn to its join.
#include "base/lock.h"
#include "base/services.h"
#include "loop/poll_frame.h"
#include "task/state.h"

static uint64_t handle_of(const struct uw_task_state *task) {
    return task->pollee.wakeable.handle;
}

static void *output_of(struct uw_task_state *task) {
    return task->state + task->type->output_offset;
}

struct visit {
    struct uw_poll_frame frame;
    struct uw_task_state *task;
};

// `polled` is NULL for a drop: what it starts must not pass for a wait of the task whose poll it is inside.
static void begin_visit(struct visit *visit, struct uw_task_state *task, struct uw_pollee *polled,
                        void (*undo)(struct uw_unwinder *)) {
    visit->task = task;
    uw_poll_frame_enter(&visit->frame, polled, undo);
}

static struct uw_task_state *end_visit(struct uw_unwinder *unwinder) {
    uw_poll_frame_leave(unwinder);
    return UW_CONTAINER(unwinder, struct visit, frame.unwinder)->task;
}

static void after_output(struct uw_unwinder *unwinder) {
    uw_wakeable_disown(&end_visit(unwinder)->pollee.wakeable);
}

// For one that has ended, and whose handle has gone.
static void give_up(struct uw_task_state *task, void *output) {
    const uw_task_type *type = task->type;
    if (task->result == UW_OK && output) __builtin_memcpy(output, output_of(task), type->output_size);
    if (task->result != UW_OK || output || !type->drop_output || task->executor->is_swept) {
        uw_wakeable_disown(&task->pollee.wakeable);
        return;
    }
    struct visit visit;
    begin_visit(&visit, task, NULL, after_output);
    type->drop_output(output_of(task));
    uw_unwinder_run(&visit.frame.unwinder);
}

static void leave_running(struct uw_task_state *task) {
    uw_list_remove(&task->executor->running, &task->link);
    uw_list_append(&task->executor->others, &task->link);
}

static void tell_joiner(struct uw_task_state *task) {
    if (!task->joiner.id) return;
    uw_waker_wake(task->joiner);
    uw_waker_drop(&task->joiner);
}

static void finish_ending(struct uw_task_state *task) {
    task->stage = UW_TASK_ENDED;
    tell_joiner(task);
    if (!task->is_joinable) give_up(task, NULL);
}

static void after_drop(struct uw_unwinder *unwinder) {
    finish_ending(end_visit(unwinder));
}

static void end(struct uw_task_state *task, uw_status result) {
    task->stage = UW_TASK_ENDING;
    task->result = result;
    uw_trace(UW_TRACE_TASK_END, handle_of(task), result, NULL);
    uw_interest_withdraw_all(&task->pollee);
    uw_inbox_retire(&task->pollee.job, uw_job_make_ready);
    uw_job_dequeue(&task->pollee.job);
    if (!task->type->drop || task->executor->is_swept) {
        finish_ending(task);
        return;
    }
    struct visit visit;
    begin_visit(&visit, task, NULL, after_drop);
    task->type->drop(task->state);
    uw_unwinder_run(&visit.frame.unwinder);
}

void uw_task_stop(struct uw_task_state *task) {
    leave_running(task);
    task->is_aborted = true;
    if (!task->is_polling) end(task, UW_CANCELLED);
}

static void after_poll(struct uw_unwinder *unwinder) {
    end_visit(unwinder)->is_polling = false;
}

// One that aborts itself and then exits is left to whatever aborts the rest. With no loop, nothing would.
static void after_poll_that_exits(struct uw_unwinder *unwinder) {
    struct uw_task_state *task = UW_CONTAINER(unwinder, struct visit, frame.unwinder)->task;
    after_poll(unwinder);
    if (!task->executor->loop) {
        end(task, UW_CANCELLED);
    } else if (task->is_aborted) {
        task->is_aborted = false;
        uw_list_remove(&task->executor->others, &task->link);
        uw_list_append(&task->executor->running, &task->link);
    }
}

static void run(struct uw_job *job) {
    struct uw_task_state *task = UW_CONTAINER(job, struct uw_task_state, pollee.job);
    task->is_due_again = task->is_polling; // this turn is inside its own poll
    if (task->is_polling) return;
    struct visit visit;
    task->is_polling = true;
    begin_visit(&visit, task, &task->pollee, after_poll_that_exits);
    uw_trace(UW_TRACE_POLL, handle_of(task), 0, task->type->name);
    uw_status result = task->type->poll(task->state, (uw_waker){handle_of(task)});
    uw_unwinder_pop(&visit.frame.unwinder);
    after_poll(&visit.frame.unwinder);
    if (result == UW_PENDING && !task->is_aborted) {
        if (task->is_due_again) uw_job_make_ready(job);
        return;
    }
    if (!task->is_aborted) leave_running(task);
    end(task, result == UW_PENDING ? UW_CANCELLED : result);
}

uw_status uw_task_check(const uw_task_type *type, uw_task *handle) {
    if (handle) handle->id = 0;
    bool is_sound = type && type->poll && type->output_size <= type->size &&
                    type->output_offset <= type->size - type->output_size;
    return is_sound ? UW_OK : UW_INVALID_ARGUMENT;
}

uw_status uw_task_check_executor(const struct uw_executor *executor) {
    return !executor->loop ? UW_STALE_HANDLE : executor->aborts_under_way ? UW_CANCELLED : UW_OK;
}

void uw_task_start(struct uw_task_state *task, const uw_task_type *type, const void *state, uw_task *handle) {
    struct uw_executor *executor = task->executor;
    if (state)
        __builtin_memcpy(task->state, state, type->size);
    else
        __builtin_memset(task->state, 0, type->size);
    task->pollee.job = (struct uw_job){.run = run, .inbox = &executor->loop->inbox, .is_task = true};
    task->type = type;
    task->stage = UW_TASK_RUNNING;
    task->is_joinable = handle;
    task->is_aborted = false;
    uw_list_remove(&executor->others, &task->link);
    uw_list_append(&executor->running, &task->link);
    if (handle) handle->id = handle_of(task);
    uw_trace(UW_TRACE_SPAWN, handle_of(task), executor->loop->resource.handle, type->name);
    uw_inbox_take(task->pollee.job.inbox, uw_job_make_ready); // those that were woken before it go first
    uw_job_make_ready(&task->pollee.job);
}

uw_status uw_task_spawn(uw_loop loop, const uw_task_type *type, const void *state, uw_task *handle) {
    struct uw_executor *executor;
    uw_status status = uw_task_check(type, handle);
    if (!status && !uw_require_services("spawns a task on the heap")) status = UW_WRONG_CONTEXT;
    if (status || (status = uw_executor_of(loop, &executor)) || (status = uw_task_check_executor(executor)))
        return status;
    struct uw_task_state *task = type->size < SIZE_MAX / 2 ? uw_allocate(sizeof *task + type->size) : NULL;
    if (!task) return UW_NO_MEMORY;
    __builtin_memset(task, 0, sizeof *task);
    if (!uw_executor_add_handle(executor, task)) {
        uw_release(task);
        return UW_NO_MEMORY;
    }
    uw_executor_admit(executor, task);
    uw_task_start(task, type, state, handle);
    return UW_OK;
}

static struct uw_task_state *task_of(struct uw_wakeable *target) {
    bool is_task = target && target->abandon == uw_executor_take_back;
    return is_task ? UW_CONTAINER(target, struct uw_task_state, pollee.wakeable) : NULL;
}

// Only its loop's thread frees a task while there is a loop, so inside that loop's turn the lock is spared.
uw_status uw_task_find(uint64_t handle, struct uw_task_state **task) {
    const struct uw_thread *self = uw_require_no_notify("uses a task");
    if (!self) return UW_WRONG_CONTEXT;
    const struct uw_loop_state *loop = self->loop;
    if (loop && loop->executor && (*task = task_of(uw_handle_find_kept(loop->executor, handle))))
        return UW_OK;
    uw_lock();
    *task = task_of(uw_handle_find(&uw_wakeable_type, handle));
    uw_status status = !*task                                   ? UW_STALE_HANDLE
                       : uw_executor_is_mine((*task)->executor) ? UW_OK
                                                                : UW_WRONG_CONTEXT;
    // Without its owner, any thread's drop could free it.
    if (!status && !(*task)->is_joinable && (*task)->stage != UW_TASK_CLAIMED) status = UW_STALE_HANDLE;
    uw_unlock();
    return status;
}

static uw_status find_joinable(uw_task handle, struct uw_task_state **task) {
    uw_status status = uw_task_find(handle.id, task);
    return status || (*task)->is_joinable ? status : UW_STALE_HANDLE;
}

uw_status uw_task_join(uw_task handle, void *output, uw_waker waker) {
    struct uw_task_state *task;
    uw_status status = find_joinable(handle, &task);
    if (status) return status;
    if (task->stage == UW_TASK_ENDED) {
        status = task->result;
        task->is_joinable = false;
        give_up(task, output);
        return status;
    }
    if (waker.id == handle.id) return UW_INVALID_ARGUMENT;
    if (!waker.id || waker.id == task->joiner.id) return UW_PENDING;
    if (!uw_waker_clone(waker).id) return UW_STALE_HANDLE;
    uw_waker_drop(&task->joiner);
    task->joiner = waker;
    return UW_PENDING;
}

uw_status uw_task_detach(uw_task handle) {
    struct uw_task_state *task;
    uw_status status = find_joinable(handle, &task);
    if (status) return status;
    task->is_joinable = false;
    tell_joiner(task);
    if (task->stage == UW_TASK_ENDED) give_up(task, NULL);
    return UW_OK;
}

uw_status uw_task_abort(uw_task handle) {
    struct uw_task_state *task;
    uw_status status = find_joinable(handle, &task);
    if (!status && task->stage == UW_TASK_RUNNING && !task->is_aborted) uw_task_stop(task);
    return status;
}
