// Making, finding and freeing loops.
#include "base/lock.h"
#include "base/services.h"
#include "loop/source.h"

enum { DEFAULT_IO_INTERVAL = 61, DEFAULT_TASK_BUDGET = 64 };

struct uw_loop_state *_Atomic uw_default_loop;

static void close_loop(uint64_t handle);

static const struct uw_resource_kind kind = {.name = "loop", .close = close_loop};

static void do_nothing(struct uw_job *job) {
    (void)job;
}

static struct uw_loop_state *new_loop(uw_origin origin) {
    struct uw_loop_state *loop =
        uw_resource_new(&kind, offsetof(struct uw_loop_state, wheel.slots), sizeof loop->wheel.slots, origin);
    if (!loop) return NULL;
    uw_inbox_open(&loop->inbox);
    loop->nudge.run = do_nothing;
    loop->nudge.inbox = &loop->inbox;
    loop->io_interval = DEFAULT_IO_INTERVAL;
    loop->task_budget = DEFAULT_TASK_BUDGET;
    return loop;
}

static void destroy(struct uw_loop_state *loop) {
    uw_inbox_close(&loop->inbox);
    uw_release(loop);
}

static void close_loop(uint64_t handle) {
    struct uw_loop_state *loop = uw_resource_close(&kind, handle);
    if (loop->is_default) atomic_store_explicit(&uw_default_loop, NULL, memory_order_relaxed);
    loop->is_freed = true;
    uw_source_remove_all(loop);
    if (!loop->depth) destroy(loop);
}

void uw_loop_close(struct uw_loop_state *loop) {
    close_loop(loop->resource.handle);
}

static uw_loop handle_of(const struct uw_loop_state *loop) {
    return (uw_loop){loop ? loop->resource.handle : 0};
}

uw_loop uw_loop_new_at(uw_origin origin) {
    return handle_of(new_loop(origin));
}

uw_loop uw_loop_current(void) {
    return handle_of(uw_platform_thread()->loop);
}

uw_loop uw_loop_default(void) {
    // Each acquire pairs with the release below: whoever finds the loop finds it whole.
    struct uw_loop_state *loop = atomic_load_explicit(&uw_default_loop, memory_order_acquire);
    struct uw_loop_state *made = loop ? NULL : new_loop(UW_BY_RUNTIME);
    if (!made) return handle_of(loop);
    made->is_default = true;
    if (atomic_compare_exchange_strong_explicit(&uw_default_loop, &loop, made, memory_order_acq_rel,
                                                memory_order_acquire))
        return handle_of(made);
    made->is_default = false;
    close_loop(made->resource.handle);
    return handle_of(loop);
}

bool uw_loop_is_mine(const struct uw_loop_state *loop) {
    const struct uw_thread *self = uw_platform_thread();
    return loop->runner ? loop->runner == self : !loop->is_default || self->is_main || self->is_cleaning;
}

bool uw_loop_may_use(const struct uw_loop_state *loop) {
    if (uw_platform_thread()->loop == loop) return true;
    uw_lock();
    bool is_mine = uw_loop_is_mine(loop);
    uw_unlock();
    return is_mine;
}

static uw_status find(uw_loop handle, struct uw_loop_state **found, bool runs) {
    struct uw_thread *self = uw_require_no_notify("uses a loop");
    if (!self) return UW_WRONG_CONTEXT;
    struct uw_loop_state *current = self->loop;
    if (current && current->resource.handle == handle.id && !current->is_freed) {
        *found = current;
        return UW_OK;
    }
    uw_lock();
    struct uw_loop_state *loop = *found = uw_resource_find(&kind, handle.id);
    uw_status status = !loop ? UW_STALE_HANDLE : uw_loop_is_mine(loop) ? UW_OK : UW_WRONG_CONTEXT;
    if (!status && runs) loop->runner = self;
    uw_unlock();
    return status;
}

uw_status uw_loop_find(uw_loop handle, struct uw_loop_state **loop) {
    return find(handle, loop, false);
}

static void let_go(struct uw_unwinder *unwinder) {
    const struct uw_hold *hold = UW_CONTAINER(unwinder, struct uw_hold, unwinder);
    struct uw_loop_state *loop = hold->loop;
    unwinder->thread->loop = hold->outer;
    loop->polled = hold->polled;
    if (--loop->depth) return;
    if (loop->is_freed) {
        destroy(loop);
        return;
    }
    uw_lock();
    loop->runner = NULL;
    uw_unlock();
}

uw_status uw_loop_hold(uw_loop handle, struct uw_hold *hold) {
    uw_status status = find(handle, &hold->loop, true);
    if (status) return status;
    hold->loop->depth++;
    hold->polled = hold->loop->polled;
    hold->loop->polled = NULL;
    uw_unwinder_push(&hold->unwinder, let_go);
    hold->outer = hold->unwinder.thread->loop;
    hold->unwinder.thread->loop = hold->loop;
    return UW_OK;
}

// A task's `drop` may do anything, even exit, so those are run while the loop is still whole.
static uw_status free_held(struct uw_loop_state *loop) {
    if (loop->executor) loop->abort_tasks(loop->executor);
    if (loop->router) return UW_BUSY;
    if (!loop->is_freed) close_loop(loop->resource.handle);
    return UW_OK;
}

uw_status uw_loop_free(uw_loop handle) {
    struct uw_hold hold;
    uw_status status = handle.id ? uw_loop_hold(handle, &hold) : UW_STALE_HANDLE;
    if (status) return status == UW_STALE_HANDLE ? uw_resource_refuse_free(&kind, handle.id) : status;
    if (hold.loop->resource.origin.line == UW_BY_RUNTIME.line)
        status = UW_INVALID_ARGUMENT;
    else if (hold.loop->router)
        status = UW_BUSY;
    else if (!uw_require_services("frees a loop"))
        status = UW_WRONG_CONTEXT;
    else
        status = free_held(hold.loop);
    uw_unwinder_run(&hold.unwinder);
    return status;
}

uw_status uw_loop_quit(uw_loop handle) {
    uw_lock();
    struct uw_loop_state *loop = uw_resource_find(&kind, handle.id);
    if (loop) {
        atomic_store_explicit(&loop->quits, true, memory_order_relaxed);
        uw_inbox_post(&loop->nudge);
    }
    uw_unlock();
    return loop ? UW_OK : UW_STALE_HANDLE;
}

uw_status uw_loop_set_busy_poll(uw_loop handle, bool busy) {
    struct uw_loop_state *loop;
    uw_status status = uw_loop_find(handle, &loop);
    if (!status) loop->is_busy = busy;
    return status;
}

uw_status uw_loop_set_io_interval(uw_loop handle, uint32_t turns) {
    struct uw_loop_state *loop;
    uw_status status = turns ? uw_loop_find(handle, &loop) : UW_INVALID_ARGUMENT;
    if (!status) loop->io_interval = turns;
    return status;
}
