// Where a fiber that can run is put, which one a worker takes, and how idle workers hear of work.
#include <unweave/testing.h>

#include "fiber/waiter.h"

enum { PICKS_PER_OLDEST = 61 }; // so that a chain of spawns cannot starve what lies below it in `ready`

static void line_append(struct uw_fiber_line *line, struct uw_fiber_state *fiber) {
    fiber->next = NULL;
    *(line->first ? &line->last->next : &line->first) = fiber;
    line->last = fiber;
}

static struct uw_fiber_state *line_take(struct uw_fiber_line *line) {
    struct uw_fiber_state *fiber = line->first;
    if (fiber) line->first = fiber->next;
    return fiber;
}

static uint64_t bit_of(const struct uw_fiber_worker *worker) {
    return UINT64_C(1) << worker->number;
}

// Follows a push. The highest number goes first, as on firmware worker 0 runs only while main waits.
static void rouse_one(void) {
    // Pairs with the fence in fall_idle: either we see its bit, or it sees our push.
    atomic_thread_fence(memory_order_seq_cst);
    for (uint64_t idle = atomic_load_explicit(&uw_fibers.idle, memory_order_relaxed); idle;) {
        struct uw_fiber_worker *worker = &uw_fibers.workers[63 - __builtin_clzll(idle)];
        idle = atomic_fetch_and_explicit(&uw_fibers.idle, ~bit_of(worker), memory_order_relaxed);
        if (!(idle & bit_of(worker))) continue;
        uw_inbox_post(&worker->job);
        return;
    }
}

static void share(void) {
    if (uw_fibers.settings.workers > 1) rouse_one();
}

static bool is_work_in_sight(void) {
    if (atomic_load_explicit(&uw_fibers.newest_global, memory_order_relaxed)) return true;
    for (uint32_t i = 0; i < uw_fibers.settings.workers; i++)
        if (!uw_deque_is_empty(&uw_fibers.workers[i].ready) ||
            !uw_deque_is_empty(&uw_fibers.workers[i].later))
            return true;
    return false;
}

static void set_idle(struct uw_fiber_worker *worker, bool is_idle) {
    struct uw_thread *self = uw_platform_thread();
    worker->is_idle = is_idle;
    self->is_idle = is_idle && !self->is_main;
    if (is_idle)
        atomic_fetch_or_explicit(&uw_fibers.idle, bit_of(worker), memory_order_relaxed);
    else // pairs with the fence in rouse_one: if that chose this worker, it sees the push, and can pass it on
        atomic_fetch_and_explicit(&uw_fibers.idle, ~bit_of(worker), memory_order_acquire);
}

static void fall_idle(struct uw_fiber_worker *worker) {
    set_idle(worker, true);
    // Pairs with the fence in rouse_one.
    atomic_thread_fence(memory_order_seq_cst);
    if (!is_work_in_sight()) return;
    UW_PROBE("work came as a worker fell idle");
    uw_job_make_ready(&worker->job);
}

// Its loop has given it work of its own.
static void stir(struct uw_fiber_worker *worker) {
    if (!worker->batch) uw_job_make_ready(&worker->job);
}

static void push_later(struct uw_fiber_worker *worker, struct uw_fiber_state *fiber) {
    if (worker->backlog.first || uw_deque_push(&worker->later, fiber)) line_append(&worker->backlog, fiber);
}

static void push_global(struct uw_fiber_state *fiber) {
    struct uw_fiber_state *newest = atomic_load_explicit(&uw_fibers.newest_global, memory_order_relaxed);
    // Pairs with the acquire in take_global.
    do fiber->next = newest;
    while (!atomic_compare_exchange_strong_explicit(&uw_fibers.newest_global, &newest, fiber,
                                                    memory_order_release, memory_order_relaxed));
    rouse_one();
}

// Moves all of it to `later`, where others can steal it. Returns whether there was any.
static bool take_global(struct uw_fiber_worker *worker) {
    if (!atomic_load_explicit(&uw_fibers.newest_global, memory_order_relaxed)) return false;
    // Pairs with the release in push_global.
    struct uw_fiber_state *fiber =
        atomic_exchange_explicit(&uw_fibers.newest_global, NULL, memory_order_acquire);
    struct uw_fiber_line oldest_first = {0};
    for (struct uw_fiber_state *older; fiber; oldest_first.first = fiber, fiber = older) {
        older = fiber->next;
        fiber->next = oldest_first.first;
    }
    while ((fiber = line_take(&oldest_first))) push_later(worker, fiber);
    return true;
}

static void arrive(struct uw_fiber_worker *worker, struct uw_fiber_state *fiber) {
    if (fiber->waiter) uw_loop_disarm(worker->loop, &fiber->waiter->timer);
    stir(worker);
    if (fiber->pin) {
        line_append(&worker->pinned, fiber);
    } else {
        push_later(worker, fiber);
        share();
    }
}

void uw_fiber_come_home(struct uw_job *job) {
    struct uw_fiber_state *fiber = UW_CONTAINER(job, struct uw_fiber_state, pollee.job);
    arrive(fiber->home, fiber);
}

void uw_fiber_schedule(struct uw_fiber_state *fiber, enum uw_urgency urgency) {
    struct uw_fiber_worker *worker = urgency == UW_FROM_AFAR ? NULL : uw_worker_of(uw_platform_thread());
    if (fiber->home && fiber->home == worker) {
        arrive(worker, fiber);
    } else if (fiber->home) {
        fiber->pollee.job.inbox = &fiber->home->loop->inbox;
        uw_inbox_post(&fiber->pollee.job);
    } else if (worker && worker->batch) {
        if (urgency != UW_NEXT || uw_deque_push(&worker->ready, fiber)) push_later(worker, fiber);
        share();
    } else {
        push_global(fiber);
    }
}

static struct uw_fiber_state *take_oldest(struct uw_deque *deque) {
    void *fiber = NULL;
    while (!uw_deque_is_empty(deque) && uw_deque_steal(deque, &fiber) == UW_STEAL_LOST_RACE) continue;
    return fiber;
}

static struct uw_fiber_state *take_newest(struct uw_deque *deque) {
    return uw_deque_is_empty(deque) ? NULL : uw_deque_pop(deque);
}

void uw_worker_requeue(struct uw_fiber_worker *worker, struct uw_fiber_state *fiber) {
    fiber->home = fiber->pin;
    if (fiber->home) {
        uw_fiber_schedule(fiber, UW_IN_TURN);
        return;
    }
    for (struct uw_fiber_state *ahead; (ahead = take_oldest(&worker->ready));) push_later(worker, ahead);
    take_global(worker);
    push_later(worker, fiber);
    share();
}

// What is moved here was out of sight on the way, so a worker may have fallen idle in spite of it.
static struct uw_fiber_state *take_later(struct uw_fiber_worker *worker) {
    bool has_moved = take_global(worker);
    for (struct uw_fiber_state *fiber; (fiber = worker->backlog.first); has_moved = true) {
        struct uw_fiber_state *next = fiber->next; // a thief may have it straight after the push
        if (uw_deque_push(&worker->later, fiber)) break;
        worker->backlog.first = next;
    }
    struct uw_fiber_state *fiber = take_oldest(&worker->later);
    if (has_moved && !uw_deque_is_empty(&worker->later)) share();
    return fiber ? fiber : line_take(&worker->backlog);
}

static struct uw_fiber_state *steal(const struct uw_fiber_worker *thief) {
    uint32_t count = uw_fibers.settings.workers;
    for (uint32_t i = 1; i < count; i++) {
        struct uw_fiber_worker *victim = &uw_fibers.workers[(thief->number + i) % count];
        struct uw_fiber_state *fiber = take_oldest(&victim->ready);
        if (!fiber) fiber = take_oldest(&victim->later);
        if (!fiber) continue;
        UW_PROBE("a fiber was stolen");
        return fiber;
    }
    return NULL;
}

// Each of the three has first call in turn, so that none can starve another.
static struct uw_fiber_state *take_own(struct uw_fiber_worker *worker) {
    enum { READY, LATER, PINNED, QUEUE_COUNT };
    uint32_t picks = worker->picks++;
    struct uw_fiber_state *fiber =
        picks % PICKS_PER_OLDEST == PICKS_PER_OLDEST - 1 ? take_oldest(&worker->ready) : NULL;
    for (uint32_t i = 0; !fiber && i < QUEUE_COUNT; i++) {
        uint32_t queue = (picks + i) % QUEUE_COUNT;
        fiber = queue == READY   ? take_newest(&worker->ready)
                : queue == LATER ? take_later(worker)
                                 : line_take(&worker->pinned);
    }
    return fiber;
}

struct uw_fiber_state *uw_worker_pick(struct uw_fiber_worker *worker) {
    bool was_idle = worker->is_idle;
    if (was_idle) set_idle(worker, false);
    struct uw_fiber_state *fiber = take_own(worker);
    if (!fiber) fiber = steal(worker);
    if (!fiber) fall_idle(worker);
    // It may have been roused for another than this one.
    if (fiber && was_idle && is_work_in_sight()) share();
    return fiber;
}
