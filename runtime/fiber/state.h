// Fibers and their workers, for the files that make them up.
//
//                      spawn or wake by a thread
//                                 v
//                          [ global queue ]
//                                 v
//   spawn, end of a join --> [ ready ] [ later ] <-- yield, wake           a worker's two deques
//                                 v      v   `-----> thieves, from both
//                               worker: a job on a loop of its own <-- [ pinned ] <-- that loop's inbox
//
// The owner takes the newest from `ready`, so a tree of spawns is walked depth first, and the oldest from
// `later`, so those take turns.
#pragma once

#include <unweave/fiber.h>

#include "base/deque.h"
#include "base/host.h"
#include "loop/interest.h"
#include "platform/spinlock.h"
#include "platform/stacks.h"
#include "platform/trace_event.h"

struct uw_fiber_stack {
    struct uw_fiber_stack *next;
    struct uw_coroutine *coroutine;
};

// A record serves one fiber after another, and lasts until the exit.
struct uw_fiber_state {
    struct uw_pollee pollee;     // its job brings it to `home`
    struct uw_fiber_state *next; // in the global queue, a line, or the free records
    _Atomic unsigned wait;       // see waiter.h
    _Atomic unsigned permits;    // UW_BY_WAKER and UW_BY_UNPARK
    // These pass with the fiber from thread to thread.
    struct uw_waiter *waiter;       // while it waits
    struct uw_fiber_worker *worker; // while it runs
    struct uw_fiber_worker *pin;    // NULL if it may run on any
    struct uw_fiber_worker *home;   // where it has to come back to: its pin, or where its timer is; or NULL
    struct uw_fiber_worker *io_worker; // where it waits for sockets, from the first time that it does
    struct uw_fiber_stack *stack;      // from its first run
    struct uw_coroutine *coroutine;    // that stack's
    void *(*function)(void *argument);
    void *value; // its argument, and then its result
    // Its end (join.c).
    struct uw_spinlock lock;
    _Atomic uint64_t joinable_as; // its handle, until that is used up; then 0
    struct uw_list joiners;       // fibers
    struct uw_latch ended;        // for threads and futures
    bool is_watched;              // one of those has asked for the latch
    bool is_background;
    char name[UW_TRACE_TEXT_SIZE];
};

// What a worker keeps to itself while it runs a batch, so that most spawns and ends take no lock.
struct uw_stock {
    struct uw_fiber_state *records;
    struct uw_fiber_stack *stacks;
    uint32_t record_count, stack_count;
    uint32_t reservations; // stacks in the pool that are set aside for its spawns
};

// First in, first out, for one thread.
struct uw_fiber_line {
    struct uw_fiber_state *first, *last;
};

enum uw_departure { UW_YIELDS, UW_PARKS, UW_ENDS, UW_IS_STRANDED };

struct uw_fiber_worker {
    struct uw_deque ready, later;
    struct uw_job job;
    struct uw_loop_state *loop;
    struct uw_started_thread *thread; // NULL on firmware
    uint32_t number;
    // The rest is its own thread's.
    struct uw_host host;
    struct uw_fiber_line pinned;
    struct uw_fiber_line backlog; // behind `later`, which could not grow
    struct uw_fiber_state *current;
    struct uw_coroutine *own_stack;
    struct uw_unwinder *batch; // NULL unless it is running fibers; `current` may switch if this is innermost
    struct uw_stock stock;
    _Atomic uint64_t spawn_count, end_count; // of foreground fibers, which others may read
    bool has_untold_ends;
    enum uw_departure departure;
    void (*then)(void *argument); // after UW_IS_STRANDED
    void *argument;
    uint32_t picks, pops, doublings; // for fairness among its queues, and within `ready`
    uint32_t runs_left;              // before its loop has a turn
    uint32_t vain_rouses;
    struct uw_timer nap;
    bool is_idle;
    bool is_stuck_on_fiber; // libc's exit was called there
    char apart[64];         // from the next worker's cache lines
};

struct uw_fibers {
    // Set before the first worker starts.
    uw_fiber_settings settings;
    struct uw_fiber_worker *workers; // `settings.workers` of them, though not all may have started
    _Atomic uint32_t worker_count;   // that have
    atomic_bool is_cancelling;       // there has been a shutdown, or the root token is cancelled
    char apart[64];
    _Atomic uint64_t idle; // a bit for each worker that has to be told of work
    struct uw_fiber_state *_Atomic newest_global;
};

extern struct uw_fibers uw_fibers;

static inline uint64_t uw_fiber_id(const struct uw_fiber_state *fiber) {
    return fiber ? fiber->pollee.wakeable.handle : 0;
}

// Neither is good after a switch.
static inline struct uw_fiber_worker *uw_worker_of(const struct uw_thread *thread) {
    return thread->host ? UW_CONTAINER(thread->host, struct uw_fiber_worker, host) : NULL;
}

// The calling fiber, even where it may not switch; NULL off one.
static inline struct uw_fiber_state *uw_fiber_running(const struct uw_thread *thread) {
    return thread->host ? uw_worker_of(thread)->current : NULL;
}

// ---- startup.c

// Starts the workers, unless that has been done.
uw_status uw_fibers_start(void);

// ---- worker.c

void uw_worker_run_batch(struct uw_job *job);

// The calling fiber if it may switch: that is, not in a notify, nor under a frame of ours that has hold of
// its thread, such as a turn of a loop. There it waits as a thread would.
static inline struct uw_fiber_state *uw_fiber_switchable_on(const struct uw_thread *self) {
    return self->host && self->unwinders == uw_worker_of(self)->batch ? uw_worker_of(self)->current : NULL;
}

static inline struct uw_fiber_state *uw_fiber_switchable(void) {
    const struct uw_thread *self = uw_platform_thread_outside_notify();
    return self ? uw_fiber_switchable_on(self) : NULL;
}

// The thread's worker if that is running a batch, or NULL. `self` is NULL in a notify.
static inline struct uw_fiber_worker *uw_worker_in_batch(const struct uw_thread *self) {
    return self && self->host && uw_worker_of(self)->batch ? uw_worker_of(self) : NULL;
}

// Switches to its worker. The caller has traced why.
static inline void uw_fiber_depart(struct uw_fiber_state *fiber, enum uw_departure departure) {
    struct uw_fiber_worker *worker = fiber->worker;
    worker->departure = departure;
    uw_platform_switch(fiber->coroutine, worker->own_stack, NULL);
}

// Pins it to `worker`, or with NULL lets it go, and returns once it is there.
void uw_fiber_move(struct uw_fiber_state *fiber, struct uw_fiber_worker *worker);

// These go round an allocation that the program cannot foresee, so that a pinned fiber too may visit
// firmware's boot core for it. The first returns the pin for the second.
struct uw_fiber_worker *uw_fiber_lift_pin(void);
void uw_fiber_restore_pin(struct uw_fiber_worker *pin);

// What each stack runs.
_Noreturn void uw_fiber_main(void);

void uw_fiber_strand(void (*then)(void *argument), void *argument);

// ---- queues.c

enum uw_urgency {
    UW_NEXT,      // the caller's worker runs it before what is older
    UW_IN_TURN,   // after it
    UW_FROM_AFAR, // the caller may have interrupted that worker, so this takes no lock and leaves its deques
                  // alone
};

// The caller has the fiber to itself, and gives it up.
void uw_fiber_schedule(struct uw_fiber_state *fiber, enum uw_urgency urgency);

// For one that yields: it goes behind all that this worker could run.
void uw_worker_requeue(struct uw_fiber_worker *worker, struct uw_fiber_state *fiber);

// That and a pick in one, which spares a worker's fibers the cost of telling others as they take turns.
struct uw_fiber_state *uw_worker_swap(struct uw_fiber_worker *worker, struct uw_fiber_state *fiber);

// A fiber's job.
void uw_fiber_come_home(struct uw_job *job);

// NULL if there is none. The worker is then idle, and its job will be run when there may be one.
struct uw_fiber_state *uw_worker_pick(struct uw_fiber_worker *worker);

// ---- supplies.c

// A record for a new fiber, with a stack set aside for it. NULL if there is too little of either; then call
// uw_supplies_grow. `worker` is as uw_worker_in_batch gives it.
struct uw_fiber_state *uw_supplies_take(struct uw_fiber_worker *worker);
uw_status uw_supplies_grow(void);

// Empties it into the pools.
void uw_stock_return(struct uw_stock *stock);

struct uw_fiber_stack *uw_stock_take_stack(struct uw_stock *stock);
void uw_stock_give_stack(struct uw_stock *stock, struct uw_fiber_stack *stack);

// Every record, free ones too. With the lock held, or in the sweep.
void uw_supplies_visit(void (*visit)(struct uw_fiber_state *fiber));

// In the sweep.
void uw_supplies_free(bool frees_stacks);

// The record that the handle names, or NULL. Unless the caller holds it, it may be another fiber's at once.
static inline struct uw_fiber_state *uw_fiber_look_up(uint64_t handle) {
    struct uw_wakeable *target = uw_handle_find_kept(&uw_fibers, handle);
    return target ? UW_CONTAINER(target, struct uw_fiber_state, pollee.wakeable) : NULL;
}

// ---- headcount.c

// Takes one of the `most_fibers` places, or returns false; and gives it back.
bool uw_headcount_admit(void);
void uw_headcount_release(void);

// These two are for foreground fibers. `worker` is as uw_worker_in_batch gives it.
void uw_headcount_note_spawn(struct uw_fiber_worker *worker);
void uw_headcount_note_end(struct uw_fiber_worker *worker);

// Ends the waits of uw_fibers_run if no foreground fiber is left. A worker with untold ends calls this before
// it does anything but run another foreground fiber.
void uw_headcount_tell(struct uw_fiber_worker *worker);

// ---- join.c

// On its worker's own stack, once its function has returned.
void uw_fiber_finish(struct uw_fiber_state *fiber);

// As uw_block_until, for something that only fibers can bring about.
uw_status uw_wait_for_fibers(struct uw_awaited done, uint64_t timeout_ns, uw_token cancel);

// ---- park.c

// A uw_wakeable's `wake`.
void uw_fiber_wake(struct uw_wakeable *target);

// ---- sockets.c

extern const struct uw_io_host uw_fiber_io_host;
