// Spawning, and what a fiber does about itself.
#include <unweave/lifecycle.h>

#include "base/lock.h"
#include "fiber/waiter.h"

// A spawn that comes too soon to see this makes a fiber whose waits are cancelled.
static atomic_bool is_shut_down;

// It may come back on another worker.
static uw_status grow_supplies(void) {
    struct uw_fiber_worker *pin = uw_fiber_lift_pin();
    uw_status status = uw_supplies_grow();
    uw_fiber_restore_pin(pin);
    return status;
}

static uw_status enlist(bool is_background, struct uw_fiber_state **fiber) {
    struct uw_thread *self = uw_require_no_notify("spawns a fiber");
    if (!self) return UW_WRONG_CONTEXT;
    if (atomic_load_explicit(&is_shut_down, memory_order_relaxed) || uw_latch_is_set(&uw_exit_wanted))
        return UW_CANCELLED;
    uw_status status = uw_fiber_running(self) ? UW_OK : uw_fibers_start();
    if (status) return status;
    if (!uw_headcount_admit()) return UW_FULL;
    for (; !(*fiber = uw_supplies_take(uw_worker_in_batch(self))); self = uw_platform_thread()) {
        if (!(status = grow_supplies())) continue;
        uw_headcount_release();
        return status;
    }
    if (!is_background) uw_headcount_note_spawn(uw_worker_in_batch(self));
    return UW_OK;
}

static void set_name(struct uw_fiber_state *fiber, const char *name) {
    size_t length = 0;
    for (; length < sizeof fiber->name - 1 && name[length]; length++) fiber->name[length] = name[length];
    fiber->name[length] = 0;
}

uw_status uw_fiber_spawn_with(const uw_fiber_options *options, void *(*function)(void *argument),
                              void *argument, uw_fiber *handle) {
    if (handle) handle->id = 0;
    if (!function) return UW_INVALID_ARGUMENT;
    struct uw_fiber_state *fiber;
    bool is_background = options && options->is_background;
    uw_status status = enlist(is_background, &fiber);
    if (status) return status;
    fiber->is_background = is_background;
    fiber->is_watched = false;
    uw_latch_clear(&fiber->ended);
    atomic_store_explicit(&fiber->permits, 0, memory_order_relaxed);
    atomic_store_explicit(&fiber->joinable_as, handle ? uw_fiber_id(fiber) : 0, memory_order_relaxed);
    // Pairs with the acquire in uw_fiber_unpark.
    atomic_store_explicit(&fiber->pollee.wakeable.references, UW_OWNER_REFERENCE, memory_order_release);
    set_name(fiber, options && options->name ? options->name : "fiber");
    fiber->function = function;
    fiber->value = argument;
    fiber->coroutine = NULL;
    fiber->pin = fiber->home = fiber->io_worker = NULL;
    if (handle) handle->id = uw_fiber_id(fiber);
    uw_trace(UW_TRACE_FIBER_SPAWN, uw_fiber_id(fiber), uw_fiber_self().id, fiber->name);
    uw_platform_note_handover();
    uw_fiber_schedule(fiber, UW_NEXT);
    return UW_OK;
}

void uw_fibers_shutdown(void) {
    atomic_store_explicit(&is_shut_down, true, memory_order_relaxed);
    uw_lock();
    uw_fibers_cancel_waits();
    uw_unlock();
}

uw_fiber uw_fiber_self(void) {
    const struct uw_thread *self = uw_platform_thread_outside_notify();
    return (uw_fiber){self ? uw_fiber_id(uw_fiber_running(self)) : 0};
}

__attribute__((cold, noinline)) static uw_status status_after_yield(void) {
    struct uw_waiter waiter;
    return uw_waiter_begin(&waiter, UW_NO_TOKEN);
}

uw_status uw_fiber_yield(void) {
    const struct uw_thread *self = uw_platform_thread_outside_notify();
    struct uw_fiber_state *fiber = self ? uw_fiber_switchable_on(self) : NULL;
    if (!fiber) {
        uw_yield();
        return status_after_yield();
    }
    if (self->is_main) uw_watchdog_feed();
    uw_trace_for_checks(UW_TRACE_FIBER_YIELD, uw_fiber_id(fiber),
                        uw_wheel_next_ns(&fiber->worker->loop->wheel), NULL);
    uw_trace(UW_TRACE_FIBER_WAIT, uw_fiber_id(fiber), 0, NULL);
    uw_fiber_depart(fiber, UW_YIELDS);
    // Its worker has just looked for an exit.
    return uw_waits_are_cancelled() ? status_after_yield() : UW_OK;
}

uint32_t uw_worker_self(void) {
    return uw_fiber_self().id ? uw_worker_of(uw_platform_thread())->number : UW_ANY_WORKER;
}

uw_status uw_fiber_pin(uint32_t worker) {
    struct uw_fiber_state *fiber = uw_fiber_switchable();
    if (!fiber) return UW_WRONG_CONTEXT;
    if (worker != UW_ANY_WORKER && worker >= uw_worker_count()) return UW_INVALID_ARGUMENT;
    uw_fiber_move(fiber, worker == UW_ANY_WORKER ? NULL : &uw_fibers.workers[worker]);
    return UW_OK;
}
