#include "core/scheduler.h"

#include <errno.h>
#include <fenv.h>

#include "core/clock.h"
#include "core/context.h"
#include "core/crowd.h"
#include "core/decision.h"
#include "core/failure.h"
#include "core/spin.h"
#include "core/stall.h"
#include "core/trace.h"
#include "guest/guest.h"
#include "platform/firmware.h"
#include "platform/stimuli.h"

// A round in which all spin, with no timer to come, is almost surely a livelock's.
enum { REVIEW_INTERVAL = 4096, HOPELESS_ROUND_COST = 4 };

static int *host_errno;
static const struct thread *able_to_go_on; // in a trace: whoever took the last step, if it was still ready

void scheduler_reset(void) {
    host_errno = &errno;
    able_to_go_on = NULL;
    sim.open_crowds = NULL;
    sim.fiber_runs = sim.steps = sim.spent = sim.next_review = sim.changes = sim.parked_changes = 0;
    sim.ready_count = sim.runnable_count = 0;
}

static void move_to(struct thread *thread, uint32_t index) {
    struct thread *displaced = sim.runnable[index];
    sim.runnable[displaced->index = thread->index] = displaced;
    sim.runnable[thread->index = index] = thread;
}

void scheduler_add(struct thread *thread) {
    thread->state = THREAD_RUNNABLE;
    sim.runnable[thread->index = sim.runnable_count++] = thread;
    move_to(thread, sim.ready_count++);
}

static void give_way(struct thread *thread) {
    if (thread->index < sim.ready_count) move_to(thread, --sim.ready_count);
}

static void take_out(struct thread *thread, enum thread_state state) {
    give_way(thread);
    move_to(thread, --sim.runnable_count);
    thread->state = state;
}

static bool is_cancelled(const struct thread *thread, const struct wait *wait) {
    return thread->cancel_pending && !thread->cancel_disabled && wait->flags & WAIT_CANCELLABLE;
}

static bool can_proceed(const struct thread *thread) {
    return thread->wait->can_proceed && thread->wait->can_proceed(thread);
}

bool has_no_holder(const struct thread *thread) {
    return !thread->wait->on->holder;
}

static HOT_PATH void review(struct thread *thread) {
    bool able = can_proceed(thread) || thread->timed_out || thread->interrupt_pending ||
                is_cancelled(thread, thread->wait);
    if (able && thread->state == THREAD_BLOCKED) scheduler_add(thread);
    if (!able && thread->state == THREAD_RUNNABLE) {
        take_out(thread, THREAD_BLOCKED);
        if (UNLIKELY(sim.tracing)) trace_waiting(thread);
    }
}

void thread_review(struct thread *thread) {
    if (!thread->wait) return;
    review(thread);
    if (UNLIKELY(is_in_crowd(thread))) crowd_note_state(thread);
}

static OUT_OF_LINE void review_each_waiter(struct waitable *waitable) {
    uint32_t count = 0;
    for (struct thread *waiter = waitable->waiters; waiter; waiter = waiter->next_waiter, count++)
        review(waiter);
    if (UNLIKELY(count >= CROWD_FROM) && waitable->waiters->wait->flags & WAIT_ALIKE && sim.strategy->call)
        crowds_form(waitable);
}

void waiters_review(struct waitable *waitable) {
    if (!waitable->waiters) return;
    if (UNLIKELY(waitable->crowds))
        crowds_review(waitable);
    else
        review_each_waiter(waitable);
}

bool thread_must_wait(const struct thread *thread) {
    return thread->state == THREAD_BLOCKED && !(is_in_crowd(thread) && can_proceed(thread));
}

static OUT_OF_LINE void review_progress(void) {
    uint64_t limit = sim.channel->settings.max_steps;
    if (sim.spent > limit) stall_at_step_limit();
    sim.next_review = sim.spent + REVIEW_INTERVAL > limit ? limit + 1 : sim.spent + REVIEW_INTERVAL;
    clock_set_pace();
}

void spend(uint64_t steps) {
    sim.now_ns += steps * sim.creep_ns;
    sim.spent += steps;
    if (UNLIKELY(sim.spent >= sim.next_review)) review_progress();
}

// Every thread waits or spins, so time passes until one has something new to do.
static OUT_OF_LINE void idle(void) {
    while (!sim.ready_count) {
        if (sim.runnable_count) {
            if (clock_matters())
                clock_hurry();
            else
                sim.spent += HOPELESS_ROUND_COST;
            sim.ready_count = sim.runnable_count;
        } else if (!clock_jump()) {
            stall_with_nothing_to_run();
        }
    }
}

static OUT_OF_LINE void switch_with_fenv(struct thread *from, struct thread *to) {
    fenv_t own;
    fegetenv(&own);
    context_switch(&from->stack_pointer, to->stack_pointer);
    fesetenv(&own);
}

// Returns when `thread`, the current one, is chosen.
static HOT_PATH void dispatch(struct thread *thread) {
    if (UNLIKELY(sim.now_ns >= sim.next_deadline_ns)) clock_fire();
    if (sim.changes != sim.parked_changes) sim.ready_count = sim.runnable_count;
    if (UNLIKELY(sim.tracing))
        able_to_go_on = thread->state == THREAD_RUNNABLE && thread->index < sim.ready_count ? thread : NULL;
    if (UNLIKELY(!sim.ready_count)) idle();
    struct thread *next = decide_thread();
    if (next == thread) return;
    thread->saved_errno = *host_errno;
    *host_errno = next->saved_errno;
    sim.current = next;
    if (UNLIKELY(sim.uses_fenv))
        switch_with_fenv(thread, next);
    else
        context_switch(&thread->stack_pointer, next->stack_pointer);
}

__attribute__((always_inline)) void scheduler_begin_step(struct thread *thread) {
    sim.steps++;
    thread->steps++;
    sim.accesses_left = sim.accesses_per_step;
    digest_add((thread->is_stuck ? 0 : thread->pc) | (uint64_t)thread->op.kind << 32 |
               (uint64_t)thread->id << 40);
    digest_add_value(thread->op.address);
    if (UNLIKELY(sim.tracing)) trace_step(thread, able_to_go_on && able_to_go_on != thread);
    if (UNLIKELY(sim.offers_break)) stimuli_offer_break();
}

static HOT_PATH void announce(struct thread *thread, enum op_kind kind, uintptr_t address, bool writes) {
    thread->op = (struct operation){address, kind, writes};
    spend(1);
    if (UNLIKELY(spin_note_step(thread))) {
        if (sim.changes != sim.parked_changes) sim.ready_count = sim.runnable_count;
        sim.parked_changes = sim.changes;
        give_way(thread);
    } else if (UNLIKELY(thread->index >= sim.ready_count)) {
        move_to(thread, sim.ready_count++); // chosen while it spun, it has now left its loop
    }
}

// The thread was chosen, but takes a break or a cancellation in place of its step.
static void take_interrupt(struct thread *thread) {
    thread->op = (struct operation){0, OP_BREAK, false};
    scheduler_begin_step(thread);
    guest_interrupt();
}

static OUT_OF_LINE void interrupt_then_step(struct operation op) {
    take_interrupt(sim.current);
    step(op.kind, op.address, op.writes);
}

void step(enum op_kind kind, uintptr_t address, bool writes) {
    struct thread *thread = sim.current;
    announce(thread, kind, address, writes);
    dispatch(thread);
    if (UNLIKELY(thread->interrupt_pending))
        interrupt_then_step(thread->op);
    else
        scheduler_begin_step(thread);
}

void scheduler_rest(void) {
    struct thread *thread = sim.current;
    bool all_rest = true;
    thread->op = (struct operation){0, OP_YIELD, false};
    spend(1);
    sim.ready_count = sim.runnable_count;
    sim.parked_changes = sim.changes;
    for (uint32_t i = 0; i < sim.runnable_count; i++) all_rest &= sim.runnable[i]->is_resting;
    for (uint32_t i = sim.runnable_count; !all_rest && i-- > 0;)
        if (sim.runnable[i]->is_resting) give_way(sim.runnable[i]);
    if (sim.runnable_count > 1) give_way(thread);
    dispatch(thread);
    thread->is_resting = false;
    scheduler_begin_step(thread); // a break that is pending comes at its next step
}

static void start_waiting(struct thread *thread, const struct wait *wait) {
    thread->wait = wait;
    thread->timed_out = wait->deadline_ns <= sim.now_ns;
    if (!thread->timed_out && wait->deadline_ns != NEVER) clock_add_deadline(thread);
    if (wait->on) {
        thread->waiter_link = &wait->on->waiters;
        thread->next_waiter = wait->on->waiters;
        if (thread->next_waiter) thread->next_waiter->waiter_link = &thread->next_waiter;
        wait->on->waiters = thread;
        if (UNLIKELY(wait->on->crowds)) crowd_enter(thread);
    }
    thread_review(thread);
    // On real firmware the runtime's lock is a short spin.
    if (UNLIKELY(thread->in_notify) && thread->state == THREAD_BLOCKED &&
        thread->op.address != SHARED_RUNTIME)
        firmware_require_services("waits");
    if (thread->state == THREAD_BLOCKED && wait->flags & WAIT_EXCLUSIVE) stall_check_ring(thread);
}

static void stop_waiting(struct thread *thread) {
    if (thread->wait->on) {
        *thread->waiter_link = thread->next_waiter;
        if (thread->next_waiter) thread->next_waiter->waiter_link = thread->waiter_link;
        if (UNLIKELY(thread->wait->on->crowds)) crowd_leave(thread);
    }
    if (thread->wait->deadline_ns != NEVER && !thread->timed_out) clock_drop_deadline(thread);
    thread->wait = NULL;
}

enum wake step_when(enum op_kind kind, uintptr_t address, bool writes, const struct wait *wait) {
    struct thread *thread = sim.current;
    for (;;) {
        announce(thread, kind, address, writes);
        start_waiting(thread, wait);
        dispatch(thread);
        bool ready = can_proceed(thread);
        stop_waiting(thread);
        if (LIKELY(!thread->interrupt_pending) || ready) {
            scheduler_begin_step(thread);
            if (wait->flags & WAIT_CANCELLABLE) touch(thread_address(thread), false);
            if (UNLIKELY(sim.event)) trace_woken(wait, ready);
            if (ready) return WAKE_READY;
            return is_cancelled(thread, wait) ? WAKE_CANCEL : WAKE_TIMEOUT;
        }
        take_interrupt(thread);
        if (wait->flags & WAIT_INTERRUPTIBLE) return WAKE_BREAK;
    }
}

void scheduler_leave(enum thread_state state) {
    struct thread *thread = sim.current;
    take_out(thread, state);
    waiters_review(&thread->end);
    dispatch(thread);
    __builtin_unreachable();
}
