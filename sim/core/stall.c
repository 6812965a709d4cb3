#include "core/stall.h"

#include <inttypes.h>

#include "core/coroutine.h"
#include "core/crowd.h"
#include "core/failure.h"
#include "core/schedule.h"
#include "core/scheduler.h"
#include "core/spin.h"
#include "core/thread.h"
#include "platform/fibers.h"
#include "platform/network.h"
#include "platform/ops.h"
#include "platform/platform.h"

static void add_blocked(const struct thread *thread) {
    struct party *party = failure_add_thread(thread, thread->op.address, thread->wait->action);
    const struct waitable *on = thread->wait->on;
    if (!on || !on->holder) return;
    party->other = on->holder - 1;
    party->other_pc = on->holder_pc;
    const struct thread *holder = thread_with_id(party->other);
    party->other_has_ended = !holder || holder->state >= THREAD_ENDED;
}

// A thread that waits to join is a bystander, and one that waits for a lock is so if the lock's
// holder waits for something else.
static int blame_of(const struct thread *thread) {
    if (thread->is_stuck) return 3;
    if (thread->op.kind == OP_JOIN) return 0;
    return thread->wait->on && thread->wait->on->holder ? 1 : 2;
}

static bool any_is_not_idle(void) {
    if (fibers_waiting()) return true;
    FOR_EACH_THREAD(thread) {
        if (thread->state < THREAD_ENDED && !platform_thread_is_idle(thread)) return true;
    }
    return false;
}

// A pool's idle threads are left out of a report, unless they are all that there is.
static bool is_blocked(const struct thread *thread) {
    return thread->state == THREAD_BLOCKED && !(platform_thread_is_idle(thread) && any_is_not_idle());
}

// One that is stuck, or that a fiber blocks, may be why the other fibers wait.
static void add_threads(bool come_before_fibers) {
    for (int blame = 3; blame >= 0; blame--) {
        FOR_EACH_THREAD(thread) {
            if (is_blocked(thread) && blame_of(thread) == blame &&
                (thread->is_stuck || fiber_on(thread)) == come_before_fibers)
                add_blocked(thread);
        }
    }
}

static void add_all_blocked(uint64_t since) {
    add_threads(true);
    fibers_explain_waits(since);
    add_threads(false);
}

void stall_with_nothing_to_run(void) {
    uint32_t blocked = 0, fibers = fibers_waiting();
    const struct thread *stuck = NULL;
    bool only_loops_wait = true;
    FOR_EACH_THREAD(thread) {
        blocked += is_blocked(thread);
        if (thread->state == THREAD_BLOCKED && thread->is_stuck) stuck = thread;
        if (thread->state == THREAD_BLOCKED)
            only_loops_wait &=
                !thread->is_stuck && (thread->op.kind == OP_PARK || thread->op.kind == OP_JOIN);
    }
    if (stuck) {
        failure_begin(
            FAILURE_LIVELOCK, 0,
            "a loop with no visible access in it never ends (the compiler may have moved the read of a "
            "variable that is not atomic out of it)");
        sim.channel->outcome.failure.key = stuck->start; // where in the loop it was found varies
    } else if (fibers && (blocked || !ledger.is_exiting)) {
        failure_begin(FAILURE_DEADLOCK, 0, "%" PRIu32 " fiber%s", fibers, fibers == 1 ? "" : "s");
        if (blocked) failure_append(" and %" PRIu32 " thread%s", blocked, blocked == 1 ? "" : "s");
        failure_append(fibers + blocked == 1 ? " waits, and nothing is left to wake it"
                                             : " wait, and nothing is left to wake them");
    } else if (blocked == 1) {
        failure_begin(FAILURE_DEADLOCK, 0, "the last thread waits, and nothing is left to wake it");
    } else if (blocked) {
        failure_begin(FAILURE_DEADLOCK, 0, "%" PRIu32 " threads wait, and nothing is left to wake them",
                      blocked);
    } else {
        schedule_exit(0);
    }
    // The first party gives the location: an op's submit, unless some thread waits for something else.
    if (only_loops_wait) ops_explain_stall(NEVER);
    add_all_blocked(NEVER);
    if (!only_loops_wait && !stuck) ops_explain_stall(NEVER);
    if (!stuck) tasks_explain_stall();
    if (!stuck) network_explain_stall();
    failure_raise();
}

// A thread that polls with a sleep is as much a part of a livelock as one that does not.
static bool is_active(const struct thread *thread) {
    return thread->state == THREAD_RUNNABLE ||
           (thread->state == THREAD_BLOCKED && thread->wait->deadline_ns != NEVER);
}

void stall_at_step_limit(void) {
    const struct thread *busiest = sim.current;
    bool all_spin = true;
    crowds_call_all();
    FOR_EACH_THREAD(thread) {
        if (!is_active(thread)) continue;
        all_spin &= spin_is_spinning(thread);
        if (thread->steps / 2 > busiest->steps) busiest = thread;
    }
    uint64_t limit = sim.channel->settings.max_steps;
    uintptr_t address = busiest->op.address >= PAGE_BYTES ? busiest->op.address : 0;
    if (all_spin)
        failure_begin(FAILURE_LIVELOCK, address,
                      "a loop %s, and no thread ends it before the limit (--max-steps %" PRIu64 ")",
                      address ? "spins on {}" : "spins", limit);
    else
        failure_begin(FAILURE_LIVELOCK, 0,
                      "the program is still running after %" PRIu64
                      " steps (if it needs more, raise --max-steps)",
                      limit);
    fibers_explain_runs(sim.steps / 2);
    if (!fiber_on(busiest)) failure_add_thread(busiest, 0, all_spin ? "spins here" : "is running here");
    FOR_EACH_THREAD(thread) {
        if (thread->state == THREAD_RUNNABLE && thread != busiest && !fiber_on(thread))
            failure_add_thread(thread, 0, all_spin ? "spins here" : "is running here");
    }
    add_all_blocked(sim.steps / 2);
    ops_explain_stall(sim.steps / 2);
    failure_raise();
}

static const struct thread *blocker_of(const struct thread *thread) {
    if (!thread_must_wait(thread)) return NULL;
    const struct wait *wait = thread->wait;
    if (!(wait->flags & WAIT_EXCLUSIVE) || wait->deadline_ns != NEVER || !wait->on->holder) return NULL;
    return thread_with_id(wait->on->holder - 1);
}

void stall_check_ring(const struct thread *thread) {
    uint32_t length = 1;
    const struct thread *first = thread, *member = blocker_of(thread);
    for (; member && member != thread && length < sim.slot_count; member = blocker_of(member), length++)
        if (member->pc < first->pc) first = member; // the same ring reads the same, whoever closed it
    if (!member || member != thread) return;
    if (length == 1)
        failure_begin(FAILURE_DEADLOCK, thread->op.address, "a thread waits for {}, which it holds itself");
    else
        failure_begin(FAILURE_DEADLOCK, 0, "%" PRIu32 " threads each wait for a lock that another holds",
                      length);
    for (member = first; length--; member = blocker_of(member)) add_blocked(member);
    failure_raise();
}
