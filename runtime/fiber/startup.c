// The settings, the start of the workers, and their end.
#include <unweave/loop.h>

#include "base/console.h"
#include "base/lock.h"
#include "fiber/waiter.h"
#include "lifecycle/census.h"

enum { DEFAULT_MOST_WORKERS = 16, DEFAULT_STACK_SIZE = 64 * 1024, KIB = 1024 };

// Only the boot core can make a deque grow, so firmware's start out roomy.
enum { DEQUE_CAPACITY = 2, FIRMWARE_DEQUE_CAPACITY = 256 };

enum phase { UNSTARTED, CHANGING, STARTED };

struct scheduler {
    struct uw_resource resource;
    struct uw_fiber_worker workers[];
};

struct uw_fibers uw_fibers;

static _Atomic int phase;
static struct uw_watcher root_watcher;

// Returns false if they have started.
static bool begin_change(void) {
    for (;; uw_platform_relax()) {
        int seen = UNSTARTED;
        // Pairs with the release in end_change.
        if (atomic_load_explicit(&phase, memory_order_acquire) == STARTED) return false;
        if (atomic_compare_exchange_strong_explicit(&phase, &seen, CHANGING, memory_order_acquire,
                                                    memory_order_relaxed))
            return true;
    }
}

static void end_change(enum phase next) {
    // Pairs with the acquires in begin_change.
    atomic_store_explicit(&phase, next, memory_order_release);
}

uw_status uw_fibers_configure(const uw_fiber_settings *settings) {
    if (!uw_require_no_notify("configures fibers")) return UW_WRONG_CONTEXT;
    if (!settings || settings->workers > UW_MOST_WORKERS || settings->stack_size > UW_LARGEST_STACK ||
        (settings->stack_size && settings->stack_size < UW_SMALLEST_STACK))
        return UW_INVALID_ARGUMENT;
    if (!begin_change()) return UW_BUSY;
    uw_fibers.settings = *settings;
    end_change(UNSTARTED);
    return UW_OK;
}

// Leaves `*number` alone if the variable is not set, or is empty.
static bool read_setting(const char *name, size_t least, size_t most, size_t *number) {
    char text[24];
    if (!uw_platform_setting(name, text, sizeof text) || !*text) return true;
    const char *digit = text;
    for (*number = 0; *digit >= '0' && *digit <= '9' && *number <= most; digit++)
        *number = *number * 10 + (size_t)(*digit - '0');
    if (!*digit && *number >= least && *number <= most) return true;
    uw_warn("%s has to be a whole number from %zu to %zu", name, least, most);
    return false;
}

static uw_status complete_settings(uw_fiber_settings *settings) {
    size_t workers = uw_platform_core_count(), stack_kib = DEFAULT_STACK_SIZE / KIB;
    if (workers > DEFAULT_MOST_WORKERS) workers = DEFAULT_MOST_WORKERS;
    if ((!settings->workers && !read_setting("UNWEAVE_WORKERS", 1, UW_MOST_WORKERS, &workers)) ||
        (!settings->stack_size &&
         !read_setting("UNWEAVE_STACK_KIB", UW_SMALLEST_STACK / KIB, UW_LARGEST_STACK / KIB, &stack_kib)))
        return UW_INVALID_ARGUMENT;
    if (!settings->workers) settings->workers = (uint32_t)workers;
    if (!settings->stack_size) settings->stack_size = stack_kib * KIB;
    if (!settings->most_fibers) settings->most_fibers = SIZE_MAX;
    return UW_OK;
}

struct shift {
    struct uw_unwinder unwinder;
    struct uw_home home;
};

static void end_shift(struct uw_unwinder *unwinder) {
    if (!uw_worker_of(unwinder->thread)->is_stuck_on_fiber)
        uw_platform_leave_home(&UW_CONTAINER(unwinder, struct shift, unwinder)->home);
    unwinder->thread->host = NULL;
    unwinder->thread->is_idle = false;
}

// It is spared, so that an exit has it return: that is the only way for a core to end tidily.
static void *fiber_worker(void *argument) {
    struct uw_fiber_worker *worker = argument;
    struct uw_thread *self = uw_platform_thread();
    struct shift shift;
    uw_census_arrive(self);
    self->host = &worker->host;
    uw_platform_enter_home(&shift.home);
    uw_unwinder_push(&shift.unwinder, end_shift);
    uw_loop_turn_until((uw_loop){worker->loop->resource.handle}, uw_awaited_latch(&uw_exit_wanted),
                       UW_FOREVER, uw_token_never());
    uw_unwinder_run(&shift.unwinder);
    return NULL;
}

static void seek_services(void) {
    struct uw_fiber_state *fiber = uw_fiber_switchable();
    if (!fiber || fiber->pin) return;
    uw_fiber_move(fiber, &uw_fibers.workers[0]);
    uw_fiber_move(fiber, NULL);
}

static uw_status set_up(struct uw_fiber_worker *worker, uint32_t number, bool has_threads) {
    size_t capacity = has_threads ? DEQUE_CAPACITY : FIRMWARE_DEQUE_CAPACITY;
    worker->number = number;
    worker->host = (struct uw_host){uw_fiber_block, uw_fiber_strand, seek_services, &uw_fiber_io_host};
    if (uw_deque_init(&worker->ready, capacity) || uw_deque_init(&worker->later, capacity))
        return UW_NO_MEMORY;
    uw_loop loop = has_threads || number ? uw_loop_new_at(UW_BY_RUNTIME) : uw_loop_default();
    if (uw_loop_find(loop, &worker->loop)) return UW_NO_MEMORY;
    worker->job = (struct uw_job){.run = uw_worker_run_batch, .inbox = &worker->loop->inbox};
    worker->ready.is_private = worker->later.is_private = uw_fibers.settings.workers == 1;
    return UW_OK;
}

static uw_status launch(struct uw_fiber_worker *worker, bool has_threads) {
    if (!has_threads && !worker->number) {
        uw_platform_thread()->host = &worker->host;
        uw_job_make_ready(&worker->job);
        return UW_OK;
    }
    if (!uw_census_expect()) return UW_CANCELLED;
    uw_job_make_ready(&worker->job);
    uw_status status = has_threads ? uw_platform_start_thread(fiber_worker, worker, &worker->thread)
                                   : uw_platform_start_core(fiber_worker, worker);
    if (status) uw_census_expect_no_more();
    return status;
}

static void sweep(uint64_t handle);

static const struct uw_resource_kind kind = {.name = "fiber scheduler", .close = sweep};

static void free_scheduler(struct scheduler *scheduler) {
    for (uint32_t i = 0; i < uw_fibers.settings.workers; i++) {
        uw_deque_destroy(&scheduler->workers[i].ready);
        uw_deque_destroy(&scheduler->workers[i].later);
    }
    uw_resource_free(&kind, scheduler->resource.handle);
}

// The workers' loops are newer, and so have gone, but for the default loop on firmware.
static void leave_default_loop(struct uw_job *job) {
    struct uw_loop_state *loop = atomic_load_explicit(&uw_default_loop, memory_order_relaxed);
    if (!loop || job->inbox != &loop->inbox) return;
    uw_inbox_take(job->inbox, uw_job_make_ready);
    uw_job_dequeue(job);
}

static void forget(struct uw_fiber_state *fiber) {
    if (fiber->waiter) uw_waiter_abandon(fiber->waiter);
    uw_interest_withdraw_all(&fiber->pollee);
    leave_default_loop(&fiber->pollee.job);
}

static void sweep(uint64_t handle) {
    struct scheduler *scheduler = uw_resource_find(&kind, handle);
    struct uw_thread *self = uw_platform_thread();
    bool is_on_fiber = self->host && uw_worker_of(self)->is_stuck_on_fiber;
    self->host = NULL;
    for (uint32_t i = 0; i < uw_fibers.settings.workers; i++)
        if (scheduler->workers[i].thread) uw_platform_join_thread(scheduler->workers[i].thread);
    uw_lock();
    uw_latch_unwatch(&root_watcher);
    uw_unlock();
    leave_default_loop(&scheduler->workers[0].job);
    uw_supplies_visit(forget);
    uw_supplies_free(!is_on_fiber);
    atomic_store_explicit(&uw_fibers.worker_count, 0, memory_order_relaxed);
    free_scheduler(scheduler);
}

static void cancel_waits(struct uw_watcher *watcher) {
    (void)watcher;
    uw_fibers_cancel_waits();
}

// If only some of the workers can be started, those serve.
static uw_status start(void) {
    bool has_threads = uw_platform_has_threads();
    uint32_t count = uw_fibers.settings.workers, started = 0;
    struct scheduler *scheduler =
        uw_resource_new(&kind, sizeof *scheduler + count * sizeof *scheduler->workers, 0, UW_BY_RUNTIME);
    if (!scheduler) return UW_NO_MEMORY;
    uw_status status = UW_OK;
    uw_fibers.workers = scheduler->workers;
    for (uint32_t i = 0; !status && i < count; i++) status = set_up(&scheduler->workers[i], i, has_threads);
    while (!status && started < count)
        started += !(status = launch(&scheduler->workers[started], has_threads));
    if (!started) {
        for (uint32_t i = 0; i < count; i++)
            if (scheduler->workers[i].loop && !scheduler->workers[i].loop->is_default)
                uw_loop_close(scheduler->workers[i].loop);
        free_scheduler(scheduler);
        return status;
    }
    uw_lock();
    uw_latch_watch(&uw_shutdown, &root_watcher, cancel_waits);
    uw_unlock();
    // Pairs with the acquire in uw_worker_count.
    atomic_store_explicit(&uw_fibers.worker_count, started, memory_order_release);
    return UW_OK;
}

uw_status uw_fibers_start(void) {
    if (!begin_change()) return UW_OK;
    uw_status status =
        uw_require_services("starts the workers") ? complete_settings(&uw_fibers.settings) : UW_WRONG_CONTEXT;
    if (!status) status = start();
    end_change(status ? UNSTARTED : STARTED);
    return status;
}

uint32_t uw_worker_count(void) {
    // Pairs with the release in `start`: whoever counts them sees the workers, and the settings.
    return atomic_load_explicit(&uw_fibers.worker_count, memory_order_acquire);
}
