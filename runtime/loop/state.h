// A loop, for the files that make it up.
#pragma once

#include <unweave/loop.h>

#include "base/deadline.h"
#include "base/wheel.h"
#include "lifecycle/registry.h"
#include "lifecycle/unwinder.h"
#include "loop/inbox.h"
#include "loop/latches.h"

struct uw_executor;

struct uw_loop_state {
    struct uw_resource resource;
    // Other threads use these four.
    struct uw_inbox inbox;
    struct uw_job nudge; // does nothing but end a park
    atomic_bool quits;
    struct uw_thread *runner; // under the lock; NULL unless it is taking turns

    struct uw_list deferred, ready, tasks, idle; // of jobs: the phases of a turn
    uint64_t last_ticket;
    struct uw_list sources;
    void (*abort_tasks)(struct uw_executor *executor); // set with `executor`
    struct uw_router *router;                          // its machines', if it has any
    struct uw_executor *executor;                      // its tasks', once it has had any
    struct uw_pollee *polled; // the task or fiber whose poll is the innermost of the program's calls
    uint32_t depth;           // of runs, one inside another
    uint32_t watch_count, io_interval, turns_without_io, task_budget;
    bool is_default, is_busy;
    bool is_freed;         // from inside a run, which will finish the job
    struct uw_wheel wheel; // last, since most of it needs no zeroing
};

// NULL until it is made.
extern struct uw_loop_state *_Atomic uw_default_loop;

// With the lock held: whether this thread may use the loop.
bool uw_loop_is_mine(const struct uw_loop_state *loop);

// The same without the lock, which it takes only outside the loop's own turns.
bool uw_loop_may_use(const struct uw_loop_state *loop);

// For a call that only the loop's thread may make.
uw_status uw_loop_find(uw_loop handle, struct uw_loop_state **loop);

// Frees one of the runtime's own, which uw_loop_free refuses. It may have no tasks.
void uw_loop_close(struct uw_loop_state *loop);

// A run holds its loop: other threads are refused, and a free waits for the run to end.
struct uw_hold {
    struct uw_unwinder unwinder; // run it to let go
    struct uw_loop_state *loop, *outer;
    struct uw_pollee *polled; // the loop's, before this
};

uw_status uw_loop_hold(uw_loop handle, struct uw_hold *hold);

// As uw_loop_iterate_until (turn.c).
uw_status uw_loop_turn_until(uw_loop loop, struct uw_awaited done, uint64_t timeout_ns, uw_token cancel);

// As uw_wheel_cancel.
void uw_loop_disarm(struct uw_loop_state *loop, struct uw_timer *timer);

static inline bool uw_loop_has_jobs(struct uw_loop_state *loop) {
    // With one branch, as this is most of an idle uw_yield.
    uintptr_t queued = (uintptr_t)loop->deferred.first | (uintptr_t)loop->ready.first |
                       (uintptr_t)loop->tasks.first | (uintptr_t)loop->idle.first;
    return queued || !uw_inbox_is_empty(&loop->inbox);
}

// Whether it has neither work nor anything that could bring some, but for a post.
static inline bool uw_loop_is_empty(struct uw_loop_state *loop) {
    return !uw_loop_has_jobs(loop) && !loop->watch_count && uw_wheel_is_empty(&loop->wheel);
}

static inline bool uw_loop_has_timer_due(const struct uw_loop_state *loop) {
    return !uw_wheel_is_empty(&loop->wheel) && uw_deadline_has_passed(uw_wheel_next_ns(&loop->wheel));
}

// Whether a turn could do anything. It writes nothing.
static inline bool uw_loop_has_work(struct uw_loop_state *loop) {
    return uw_loop_has_jobs(loop) || loop->watch_count || uw_loop_has_timer_due(loop);
}

static inline struct uw_loop_state *uw_loop_of(const struct uw_job *job) {
    return UW_CONTAINER(job->inbox, struct uw_loop_state, inbox);
}

// Puts the job at the back of a queue, unless it is in one already.
static inline void uw_job_enqueue(struct uw_job *job, struct uw_list *queue) {
    if (job->queue) return;
    job->queue = queue;
    job->ticket = ++uw_loop_of(job)->last_ticket;
    uw_list_append(queue, &job->link);
}

void uw_job_make_ready(struct uw_job *job);

static inline void uw_job_dequeue(struct uw_job *job) {
    if (job->queue) uw_list_remove(job->queue, &job->link);
    job->queue = NULL;
}
