// The memory of a loop's tasks: who holds it, and when it goes.
#include "base/console.h"
#include "base/lock.h"
#include "base/services.h"
#include "task/state.h"

static void before_sweep(uint64_t handle);
static void sweep(uint64_t handle);

static const struct uw_resource_kind kind = {
    .name = "executor", .before_sweep = before_sweep, .close = sweep};

static struct uw_executor *executor_of(struct uw_source_state *source) {
    return UW_CONTAINER(source, struct uw_executor, source);
}

// Whether this thread is in a turn of its loop, and so needs no lock for it.
static bool is_current(const struct uw_executor *executor) {
    const struct uw_thread *self = uw_platform_thread_outside_notify();
    return self && self->loop && self->loop->executor == executor;
}

bool uw_executor_is_mine(const struct uw_executor *executor) {
    return !executor->loop || is_current(executor) || uw_loop_is_mine(executor->loop);
}

bool uw_executor_add_handle(struct uw_executor *executor, struct uw_task_state *task) {
    uw_lock();
    bool has_handle = uw_wakeable_add_handle(&task->pollee.wakeable, executor);
    uw_unlock();
    return has_handle;
}

void uw_executor_admit(struct uw_executor *executor, struct uw_task_state *task) {
    task->executor = executor;
    task->stage = UW_TASK_CLAIMED;
    task->pollee.wakeable.job = &task->pollee.job;
    task->pollee.wakeable.abandon = uw_executor_take_back;
    atomic_store_explicit(&task->pollee.wakeable.references, UW_OWNER_REFERENCE, memory_order_relaxed);
    uw_list_append(&executor->others, &task->link);
    executor->holders++;
}

void uw_refuse_add(struct uw_refuse **refuse, void *block) {
    ((struct uw_refuse *)block)->next = *refuse;
    *refuse = block;
}

// With the lock held, which it releases.
static void settle(struct uw_executor *executor, struct uw_refuse *refuse) {
    uint64_t unheld = executor->holders ? 0 : executor->resource.handle;
    uw_unlock();
    for (struct uw_refuse *next; refuse; refuse = next) {
        next = refuse->next;
        uw_release(refuse);
    }
    if (unheld) uw_resource_free(&kind, unheld);
}

void uw_executor_let_go(struct uw_executor *executor, struct uw_refuse *refuse) {
    executor->holders--;
    settle(executor, refuse);
}

// With the lock held.
static void free_task(struct uw_task_state *task, struct uw_refuse **refuse) {
    struct uw_executor *executor = task->executor;
    uw_list_remove(&executor->others, &task->link);
    task->stage = UW_TASK_FREE;
    executor->holders--;
    if (task->slab) {
        executor->holders -= uw_slab_take_back(task, refuse);
    } else {
        uw_wakeable_remove_handle(&task->pollee.wakeable);
        uw_refuse_add(refuse, task);
    }
}

static void free_each(struct uw_list *abandoned, struct uw_refuse **refuse) {
    for (struct uw_link *link = abandoned->first, *next; link; link = next) {
        next = link->next;
        free_task(UW_CONTAINER(link, struct uw_task_state, pollee.job.link), refuse);
    }
    *abandoned = (struct uw_list){0};
}

static void collect(struct uw_executor *executor, bool loop_goes) {
    struct uw_refuse *refuse = NULL;
    uw_lock();
    free_each(&executor->abandoned, &refuse);
    free_each(&executor->abandoned_elsewhere, &refuse);
    if (loop_goes) {
        executor->loop->executor = NULL;
        executor->loop = NULL;
    }
    settle(executor, refuse);
}

void uw_executor_collect(struct uw_executor *executor) {
    collect(executor, false);
}

void uw_executor_take_back(struct uw_wakeable *target) {
    struct uw_task_state *task = UW_CONTAINER(target, struct uw_task_state, pollee.wakeable);
    struct uw_executor *executor = task->executor;
    struct uw_refuse *refuse = NULL;
    if (is_current(executor)) {
        uw_list_append(&executor->abandoned, &task->pollee.job.link);
        uw_job_make_ready(&executor->source.job);
        return;
    }
    uw_lock();
    if (executor->loop) {
        uw_list_append(&executor->abandoned_elsewhere, &task->pollee.job.link);
        uw_inbox_post(&executor->source.job);
        uw_unlock();
    } else {
        free_task(task, &refuse);
        settle(executor, refuse);
    }
}

static bool fire(struct uw_source_state *source) {
    uw_executor_collect(executor_of(source));
    return true;
}

struct aborting {
    struct uw_unwinder unwinder;
    struct uw_executor *executor;
};

static void end_aborting(struct uw_unwinder *unwinder) {
    struct uw_executor *executor = UW_CONTAINER(unwinder, struct aborting, unwinder)->executor;
    uw_lock();
    executor->aborts_under_way--;
    uw_executor_let_go(executor, NULL);
}

// It holds the executor, since a `drop` may free the loop.
static void abort_all(struct uw_executor *executor) {
    struct aborting aborting = {.executor = executor};
    executor->holders++;
    executor->aborts_under_way++;
    uw_unwinder_push(&aborting.unwinder, end_aborting);
    while (executor->running.first)
        uw_task_stop(UW_CONTAINER(executor->running.first, struct uw_task_state, link));
    uw_unwinder_run(&aborting.unwinder);
}

// Its tasks have been aborted, by uw_loop_free or before the sweep.
static void leave_loop(struct uw_source_state *source) {
    collect(executor_of(source), true);
    uw_inbox_retire(&source->job, uw_job_make_ready);
}

static void release(struct uw_source_state *source) {
    uw_lock();
    uw_executor_let_go(executor_of(source), NULL);
}

static void warn_of(const struct uw_task_state *task) {
    if (task->stage == UW_TASK_CLAIMED)
        uw_warn("a claim on a slab was never spawned or released");
    else
        uw_warn("%s of the task \"%s\" was left open", task->is_joinable ? "the handle" : "a waker",
                task->type->name ? task->type->name : "");
}

// An interest may lie in any resource, and a joiner's waker may be any resource's.
static void before_sweep(uint64_t handle) {
    struct uw_executor *executor = uw_resource_find(&kind, handle);
    executor->is_swept = true;
    if (executor->loop) abort_all(executor);
}

// Its slabs are newer, and so have been swept. No one else is left to hold anything.
static void sweep(uint64_t handle) {
    enum { MOST_LISTED = 10 };
    struct uw_executor *executor = uw_resource_find(&kind, handle);
    executor->holders++;
    if (executor->loop) uw_source_abandon(&executor->source, (struct uw_source_request){0}, UW_OK);
    size_t count = 0;
    for (struct uw_link *link = executor->others.first; link; link = link->next)
        if (count++ < MOST_LISTED) warn_of(UW_CONTAINER(link, struct uw_task_state, link));
    if (count > MOST_LISTED) uw_warn("%zu more tasks were left open", count - MOST_LISTED);
    struct uw_refuse *refuse = NULL;
    uw_lock();
    while (executor->others.first)
        free_task(UW_CONTAINER(executor->others.first, struct uw_task_state, link), &refuse);
    executor->holders = 0;
    settle(executor, refuse);
}

uw_status uw_executor_of(uw_loop handle, struct uw_executor **executor) {
    static const struct uw_source_kind source_kind = {"executor", fire, NULL, leave_loop, release};
    struct uw_loop_state *loop;
    uw_status status = uw_loop_find(handle, &loop);
    if (status || (*executor = loop->executor)) return status;
    struct uw_executor *made = uw_resource_new(&kind, sizeof *made, 0, UW_BY_RUNTIME);
    if (!made) return UW_NO_MEMORY;
    status = uw_source_attach(&made->source, &source_kind, loop, (struct uw_source_request){0});
    if (status) {
        uw_resource_free(&kind, made->resource.handle);
        return status;
    }
    made->loop = loop;
    made->holders = 1;
    loop->abort_tasks = abort_all;
    *executor = loop->executor = made;
    return UW_OK;
}

uw_status uw_task_abort_all(uw_loop handle) {
    struct uw_loop_state *loop;
    uw_status status = uw_loop_find(handle, &loop);
    if (!status && loop->executor) abort_all(loop->executor);
    return status;
}

uw_status uw_loop_set_task_budget(uw_loop handle, uint32_t polls) {
    struct uw_loop_state *loop;
    uw_status status = polls ? uw_loop_find(handle, &loop) : UW_INVALID_ARGUMENT;
    if (!status) loop->task_budget = polls;
    return status;
}
