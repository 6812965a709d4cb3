// A worker's share of its loop's turn, and the switches to fibers and back.
#include <unweave/testing.h>

#include "fiber/waiter.h"

enum { BATCH_SIZE = 61 }; // fibers that are run between two looks for I/O

void uw_fiber_move(struct uw_fiber_state *fiber, struct uw_fiber_worker *worker) {
    fiber->pin = worker;
    if (!worker || worker == fiber->worker) return;
    uw_trace(UW_TRACE_FIBER_WAIT, uw_fiber_id(fiber), 0, NULL);
    uw_fiber_depart(fiber, UW_YIELDS);
}

struct uw_fiber_worker *uw_fiber_lift_pin(void) {
    struct uw_fiber_state *fiber = uw_fiber_switchable();
    struct uw_fiber_worker *pin = fiber ? fiber->pin : NULL;
    if (pin) uw_fiber_move(fiber, NULL);
    return pin;
}

void uw_fiber_restore_pin(struct uw_fiber_worker *pin) {
    if (pin) uw_fiber_move(uw_fiber_switchable(), pin);
}

void uw_fiber_main(void) {
    for (;;) {
        struct uw_fiber_state *fiber = uw_fiber_running(uw_platform_thread());
        fiber->value = fiber->function(fiber->value);
        uw_trace(UW_TRACE_FIBER_END, uw_fiber_id(fiber), 0, NULL);
        uw_fiber_depart(fiber, UW_ENDS);
    }
}

// A thread can be ended, and an exit carried out, only from the thread's own stack.
void uw_fiber_strand(void (*then)(void *argument), void *argument) {
    struct uw_thread *self = uw_platform_thread();
    struct uw_fiber_worker *worker = uw_worker_of(self);
    struct uw_fiber_state *fiber = worker->current;
    if (!fiber || uw_platform_context() == UW_CONTEXT_NOTIFY) return;
    while (self->unwinders != worker->batch) uw_unwinder_run(self->unwinders);
    UW_PROBE("an exit stranded a fiber");
    worker->then = then;
    worker->argument = argument;
    uw_trace(UW_TRACE_FIBER_WAIT, uw_fiber_id(fiber), 0, "for the exit");
    uw_fiber_depart(fiber, UW_IS_STRANDED);
}

static void note_saved(struct uw_fiber_state *fiber) {
    // Pairs with try_claim and `release` in waiter.c: whoever queues the fiber sees its registers, and its
    // result.
    if (!(atomic_fetch_or_explicit(&fiber->wait, UW_SAVED, memory_order_acq_rel) & UW_RELEASED)) return;
    UW_PROBE("a fiber was woken before it was saved");
    uw_fiber_schedule(fiber, UW_IN_TURN);
}

// For the fiber that has just switched away.
static void settle(struct uw_fiber_worker *worker, struct uw_fiber_state *fiber) {
    if (worker->departure == UW_PARKS) {
        note_saved(fiber);
    } else if (worker->departure == UW_YIELDS) {
        uw_worker_requeue(worker, fiber);
    } else if (worker->departure == UW_ENDS) {
        uw_stock_give_stack(&worker->stock, fiber->stack);
        uw_fiber_finish(fiber);
    } else if (worker->then) {
        worker->then(worker->argument);
    }
}

// A loop of the worker's own that has nothing to look for can do without its turn. Main's has a caller.
static inline bool loop_is_due(struct uw_fiber_worker *worker) {
    struct uw_loop_state *loop = worker->loop;
    loop->turns_without_io++; // a fiber's run counts as one
    if (!uw_inbox_is_empty(&loop->inbox) || uw_loop_has_timer_due(loop)) return true;
    if (--worker->runs_left) return false;
    worker->runs_left = BATCH_SIZE;
    return loop->is_default || uw_loop_has_work(loop);
}

// NULL ends the batch.
static inline struct uw_fiber_state *choose(struct uw_fiber_worker *worker) {
    struct uw_fiber_state *last = worker->current;
    if (!last) return uw_worker_pick(worker);
    worker->current = NULL;
    bool is_due = loop_is_due(worker);
    if (!is_due && worker->departure == UW_YIELDS) return uw_worker_swap(worker, last);
    settle(worker, last);
    if (!is_due) return uw_worker_pick(worker);
    uw_job_make_ready(&worker->job);
    return NULL;
}

static struct uw_coroutine *next_to_run(void *argument, const char **name) {
    struct uw_fiber_worker *worker = argument;
    struct uw_fiber_state *fiber = choose(worker);
    if (!fiber) return NULL;
    // After the pick, since an exit is wanted before it cancels any wait.
    if (uw_latch_is_set(&uw_exit_wanted)) {
        UW_PROBE("an exit left a fiber ready");
        return NULL;
    }
    if (fiber->is_background && worker->has_untold_ends) uw_headcount_tell(worker);
    if (!fiber->coroutine) {
        fiber->stack = uw_stock_take_stack(&worker->stock);
        fiber->coroutine = fiber->stack->coroutine;
    }
    fiber->worker = worker;
    worker->current = fiber;
    uw_trace(UW_TRACE_FIBER_RUN, uw_fiber_id(fiber), worker->number, fiber->name);
    *name = fiber->name;
    return fiber->coroutine;
}

struct batch {
    struct uw_unwinder unwinder;
    struct uw_home home;
};

static void end_batch(struct uw_unwinder *unwinder) {
    struct uw_fiber_worker *worker = uw_worker_of(unwinder->thread);
    worker->is_stuck_on_fiber = worker->current;
    if (!worker->current) uw_platform_leave_home(&UW_CONTAINER(unwinder, struct batch, unwinder)->home);
    worker->current = NULL;
    worker->batch = NULL;
    uw_stock_return(&worker->stock);
    if (worker->has_untold_ends) uw_headcount_tell(worker);
}

void uw_worker_run_batch(struct uw_job *job) {
    struct uw_fiber_worker *worker = UW_CONTAINER(job, struct uw_fiber_worker, job);
    if (worker->batch) return; // a fiber is turning the loop, and the batch goes on after that
    struct batch batch;
    uw_loop_disarm(worker->loop, &worker->nap);
    worker->runs_left = BATCH_SIZE;
    worker->own_stack = uw_platform_enter_home(&batch.home);
    uw_unwinder_push(worker->batch = &batch.unwinder, end_batch);
    uw_platform_switch_to_each(worker->own_stack, next_to_run, worker);
    uw_unwinder_run(&batch.unwinder);
}
