// A worker's share of its loop's turn, and the switches to fibers and back.
#include <unweave/testing.h>

#include "base/deadline.h"
#include "fiber/waiter.h"
#include "lifecycle/exit.h"

enum { BATCH_SIZE = 61 }; // fibers that are run between two looks for I/O

struct uw_fiber_state *uw_fiber_switchable(void) {
    const struct uw_thread *self = uw_platform_thread();
    struct uw_fiber_state *fiber = uw_fiber_running(self);
    bool is_free = fiber && self->unwinders == uw_worker_of(self)->batch;
    return is_free && uw_platform_context() != UW_CONTEXT_NOTIFY ? fiber : NULL;
}

void uw_fiber_depart(struct uw_fiber_state *fiber, enum uw_departure departure) {
    struct uw_fiber_worker *worker = fiber->worker;
    worker->departure = departure;
    uw_platform_switch(fiber->stack->coroutine, worker->own_stack, NULL);
}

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

static void run(struct uw_fiber_worker *worker, struct uw_fiber_state *fiber) {
    if (!fiber->stack) fiber->stack = uw_stack_take(worker);
    fiber->worker = worker;
    worker->current = fiber;
    uw_trace(UW_TRACE_FIBER_RUN, uw_fiber_id(fiber), worker->number, fiber->name);
    uw_platform_switch(worker->own_stack, fiber->stack->coroutine, fiber->name);
    worker->current = NULL;
    switch (worker->departure) {
    case UW_YIELDS: uw_worker_requeue(worker, fiber); break;
    case UW_PARKS: note_saved(fiber); break;
    case UW_ENDS:
        uw_stack_give_back(worker, fiber->stack);
        uw_fiber_finish(fiber);
        break;
    case UW_IS_STRANDED:
        if (worker->then) worker->then(worker->argument);
        break;
    }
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
}

static bool loop_is_due(struct uw_loop_state *loop) {
    return !uw_inbox_is_empty(&loop->inbox) || uw_deadline_has_passed(uw_wheel_next_ns(&loop->wheel));
}

void uw_worker_run_batch(struct uw_job *job) {
    struct uw_fiber_worker *worker = UW_CONTAINER(job, struct uw_fiber_worker, job);
    if (worker->batch) return; // a fiber is turning the loop, and the batch goes on after that
    struct batch batch;
    worker->own_stack = uw_platform_enter_home(&batch.home);
    uw_unwinder_push(worker->batch = &batch.unwinder, end_batch);
    for (unsigned count = 1;; count++) {
        struct uw_fiber_state *fiber = uw_worker_pick(worker);
        if (!fiber) break;
        // After the pick, since an exit is wanted before it cancels any wait.
        if (uw_latch_is_set(&uw_exit_wanted)) {
            UW_PROBE("an exit left a fiber ready");
            break;
        }
        run(worker, fiber);
        if (count < BATCH_SIZE && !loop_is_due(worker->loop)) continue;
        uw_job_make_ready(job);
        break;
    }
    uw_unwinder_run(&batch.unwinder);
}
