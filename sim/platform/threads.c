// The seam's threads and contexts.
#include "guest/threads.h"

#include "core/clock.h"
#include "core/scheduler.h"
#include "core/thread.h"
#include "core/trace.h"
#include "guest/signals.h"
#include "memory/heap.h"
#include "memory/order.h"
#include "platform/firmware.h"
#include "platform/platform.h"
#include "platform/seam.h"
#include "platform/stimuli.h"

enum uw_context uw_platform_context(void) {
    if (sim.current->in_notify) return UW_CONTEXT_NOTIFY;
    return sim.current->id && is_firmware() ? UW_CONTEXT_OTHER_CORE : UW_CONTEXT_ORDINARY;
}

void uw_platform_mask(void) {
    self()->mask_depth++;
}

void uw_platform_unmask(void) {
    if (--self()->mask_depth || LIKELY(!self()->takes_break)) return;
    ENTER();
    signals_take_break();
}

static struct waitable lock;
static struct vector lock_clock;

void platform_reset_lock(void) {
    lock = (struct waitable){0};
    lock_clock = (struct vector){0};
}

void uw_platform_lock(void) {
    ENTER();
    step_when(OP_LOCK, SHARED_RUNTIME, true,
              &(struct wait){has_no_holder, &lock, NEVER, WAIT_EXCLUSIVE | WAIT_ALIKE,
                             "waits for the runtime's lock, held by {t}"});
    uw_platform_mask();
    lock.holder = sim.current->id + 1;
    lock.holder_pc = sim.current->pc;
    waiters_review(&lock);
    acquire_from(&lock_clock);
}

// No other thread could do anything between the holder's last step and this, so it needs none of its own.
void uw_platform_unlock(void) {
    ENTER();
    touch(SHARED_RUNTIME, true);
    release_into(&lock_clock);
    lock.holder = 0;
    lock.event = UNLIKELY(sim.tracing) ? trace_index(sim.event) : 0;
    waiters_review(&lock);
    uw_platform_unmask();
}

struct uw_thread *uw_platform_thread(void) {
    struct guest_thread *thread = self();
    if (LIKELY(thread->runtime)) return thread->runtime;
    ENTER();
    thread->runtime = heap_allocate(sizeof *thread->runtime, 0, BLOCK_INTERNAL, true);
    thread->runtime->is_main = !sim.current->id;
    return thread->runtime;
}

struct uw_thread *uw_platform_thread_outside_notify(void) {
    if (sim.current->in_notify) return NULL;
    if (LIKELY(self()->runtime)) return self()->runtime;
    ENTER();
    return uw_platform_thread();
}

void uw_platform_watch_thread(void) {
    self()->is_watched = true;
}

bool platform_thread_is_idle(const struct thread *thread) {
    return guest_of(thread)->runtime && guest_of(thread)->runtime->is_idle;
}

struct uw_started_thread {
    pthread_t handle;
};

uw_status uw_platform_start_thread(void *(*function)(void *argument), void *argument,
                                   struct uw_started_thread **thread) {
    ENTER();
    if (is_firmware()) return UW_UNSUPPORTED;
    if (stimuli_fail_allocation()) return UW_NO_MEMORY;
    struct uw_started_thread *started = *thread = heap_allocate(sizeof *started, 0, BLOCK_INTERNAL, true);
    threads_create(&started->handle, NULL, function, argument, false);
    guest_of(threads_find(started->handle, "a start"))->blocked_signals = UINT64_MAX;
    return UW_OK;
}

void uw_platform_join_thread(struct uw_started_thread *thread) {
    ENTER();
    struct block *block = heap_block_to_free(thread, BLOCK_INTERNAL, "uw_platform_join_thread");
    bool cancel_was_disabled = sim.current->cancel_disabled;
    sim.current->cancel_disabled = true;
    if (thread->handle == threads_handle(sim.current))
        threads_detach(thread->handle);
    else
        threads_join(thread->handle, NULL, NEVER);
    sim.current->cancel_disabled = cancel_was_disabled;
    heap_free(block);
}

void uw_platform_end_thread(void) {
    ENTER();
    threads_exit(PTHREAD_CANCELED);
}

void uw_platform_halt_thread(void) {
    ENTER();
    for (;;)
        step_when(OP_WAKE, 0, false, &(struct wait){NULL, NULL, NEVER, 0, "waits for another thread's exit"});
}

void uw_platform_relax(void) {
    ENTER();
    step(OP_YIELD, 0, false);
}

static bool is_other(const struct thread *thread) {
    return thread != sim.current && !guest_of(thread)->is_last_resort;
}

static bool has_ended(const struct thread *waiter) {
    return sim.threads[stack_slot_of(waiter->op.address)].state >= THREAD_ENDED;
}

// One that has reached on_thread_end is as good as gone, so it is waited for.
bool uw_platform_is_alone(void) {
    ENTER();
    if (sim.thread_count > 1) step(OP_CALL, SHARED_THREADS, false);
    FOR_EACH_THREAD(thread) {
        if (!is_other(thread)) continue;
        touch(thread_address(thread), false);
        if (thread->state < THREAD_ENDED && guest_of(thread)->is_ending)
            step_when(OP_WAKE, thread_address(thread), false,
                      &(struct wait){has_ended, &thread->end, NEVER, 0, "waits for {t} to end"});
    }
    FOR_EACH_THREAD(thread) {
        if (is_other(thread) && thread->state < THREAD_ENDED) return false;
    }
    FOR_EACH_THREAD(thread) {
        if (is_other(thread)) vector_join(&sim.current->clock, &thread->clock);
    }
    return true;
}

static void run_last_resort(void) {
    step_when(OP_WAKE, 0, false,
              &(struct wait){NULL, NULL, sim.grace_ends_ns, 0, "waits out the grace period"});
    sim.uses_time = true;
    self()->is_last_resort = false;
    ((void (*)(void))(uintptr_t)sim.current->start)();
    threads_exit(NULL);
}

// Unless it fires, nothing can tell that it was set. So it leaves an exhaustive search complete.
bool uw_platform_last_resort(uint64_t delay_ns, void (*function)(void)) {
    ENTER();
    sim.grace_ends_ns = clock_after(delay_ns);
    if (is_firmware()) return false;
    step(OP_CREATE, SHARED_THREADS, true);
    *guest_of(thread_create(run_last_resort, (uintptr_t)function, 0)) =
        (struct guest_thread){.detached = true, .blocked_signals = UINT64_MAX, .is_last_resort = true};
    return true;
}
