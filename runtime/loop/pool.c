//   start --> LOOKING --a chore--> BUSY      An idle worker has no timeout, since a clock would keep an
//              |  ^  ^______rest____|        exhaustive search from being complete.
//    no chore  v  |  rouse
//              IDLE
#include "loop/pool.h"

#include <unweave/clock.h>

#include "base/console.h"
#include "base/lock.h"
#include "base/services.h"
#include "lifecycle/unwinder.h"

enum { DEFAULT_LIMIT = 16 };

enum stage { LOOKING, BUSY, IDLE };

struct uw_pool_worker {
    struct uw_link link, idle_link;
    struct uw_started_thread *thread;
    struct uw_poller poller;
    struct uw_unwinder unwinder;
    enum stage stage;
};

// All under the lock.
static struct uw_list queue, workers, idle_workers;
static size_t queued_count, looking_count;
static uint32_t limit = DEFAULT_LIMIT;
static struct uw_pool_worker *retired; // the last to end before the exit; the next to do so joins it
static bool is_closed;

// The newest, whose stack is warm.
static void rouse_one(void) {
    struct uw_pool_worker *worker = UW_CONTAINER(idle_workers.last, struct uw_pool_worker, idle_link);
    uw_list_remove(&idle_workers, &worker->idle_link);
    worker->stage = LOOKING;
    looking_count++;
    uw_platform_wake(&worker->poller);
}

static void rouse_all(void) {
    while (idle_workers.last) rouse_one();
}

static void *offload_worker(void *argument);

// Under the lock, so that no other chore comes to rely on a thread that then fails to start.
static uw_status start_one(void) {
    struct uw_pool_worker *worker = uw_allocate(sizeof *worker);
    if (!worker) return UW_NO_MEMORY;
    *worker = (struct uw_pool_worker){.stage = LOOKING};
    uw_status status = uw_platform_start_thread(offload_worker, worker, &worker->thread);
    if (status) {
        uw_release(worker);
        return status;
    }
    uw_list_append(&workers, &worker->link);
    looking_count++;
    return UW_OK;
}

// Sees to it that a worker is on its way to each chore, as far as the limit allows.
static uw_status staff(void) {
    uw_status status = UW_OK;
    while (!status && !is_closed && looking_count < queued_count &&
           looking_count + uw_pool_crew.busy_count < limit) {
        if (idle_workers.last)
            rouse_one();
        else
            status = start_one();
    }
    return status;
}

uw_status uw_pool_add(struct uw_chore *chore) {
    uw_list_append(&queue, &chore->link);
    chore->is_queued = true;
    queued_count++;
    uw_status status = staff();
    if (status) uw_pool_withdraw(chore);
    return status;
}

void uw_pool_withdraw(struct uw_chore *chore) {
    uw_list_remove(&queue, &chore->link);
    chore->is_queued = false;
    queued_count--;
}

void uw_pool_rest(struct uw_pool_worker *worker) {
    worker->stage = LOOKING;
    looking_count++;
    uw_census_rest(&uw_pool_crew);
}

uw_status uw_pool_set_limit(uint32_t threads) {
    limit = threads;
    return staff();
}

void uw_pool_close(void) {
    is_closed = true;
    rouse_all();
}

static void join(struct uw_pool_worker *worker) {
    uw_platform_join_thread(worker->thread);
    uw_release(worker);
}

// Its chore exits, and so it may never end. From here the exit treats it as one of the program's threads.
static void desert(struct uw_unwinder *unwinder) {
    struct uw_pool_worker *worker = UW_CONTAINER(unwinder, struct uw_pool_worker, unwinder);
    uw_census_enter(unwinder->thread);
    uw_lock();
    uw_list_remove(&workers, &worker->link);
    uw_census_rest(&uw_pool_crew);
    staff();
    uw_unlock();
    uw_platform_poller_close(&worker->poller);
    join(worker);
}

// With the lock held, which it releases while it is parked.
static void stay_idle(struct uw_pool_worker *worker) {
    struct uw_thread *self = worker->unwinder.thread;
    worker->stage = IDLE;
    uw_list_append(&idle_workers, &worker->idle_link);
    while (worker->stage == IDLE) {
        uw_unlock();
        self->is_idle = true;
        uw_platform_poll(&worker->poller, UW_FOREVER, NULL, 0);
        self->is_idle = false;
        uw_lock();
    }
}

// With the lock held. Returns NULL if the worker is to end.
static struct uw_chore *await_chore(struct uw_pool_worker *worker) {
    for (;; stay_idle(worker)) {
        looking_count--;
        if (is_closed) return NULL;
        if (queue.first && uw_pool_crew.busy_count < limit) break;
        if (uw_census_main_has_ended()) return NULL;
    }
    struct uw_chore *chore = UW_CONTAINER(queue.first, struct uw_chore, link);
    uw_pool_withdraw(chore);
    worker->stage = BUSY;
    uw_pool_crew.busy_count++;
    return chore;
}

// With the lock held. Returns a worker for it to join, or NULL.
static struct uw_pool_worker *retire(struct uw_pool_worker *worker) {
    struct uw_pool_worker *previous = retired;
    if (is_closed) return NULL;
    if (previous) uw_list_remove(&workers, &previous->link);
    retired = worker;
    return previous;
}

static void *offload_worker(void *argument) {
    struct uw_pool_worker *worker = argument;
    struct uw_thread *self = uw_platform_thread();
    self->is_known = self->is_spared = true;
    uw_platform_poller_open(&worker->poller);
    uw_unwinder_push(&worker->unwinder, desert);
    uw_lock();
    for (struct uw_chore *chore; (chore = await_chore(worker)); uw_lock()) {
        uw_unlock();
        chore->run(chore, worker);
    }
    struct uw_pool_worker *previous = retire(worker);
    uw_unlock();
    self->unwinders = NULL; // the last thread to end runs the exit
    uw_platform_poller_close(&worker->poller);
    if (previous) join(previous);
    return NULL;
}

static struct uw_pool_worker *take_one_that_ends(void) {
    uw_lock();
    struct uw_link *link = workers.first;
    while (link && UW_CONTAINER(link, struct uw_pool_worker, link)->stage == BUSY) link = link->next;
    if (link) uw_list_remove(&workers, link);
    uw_unlock();
    return link ? UW_CONTAINER(link, struct uw_pool_worker, link) : NULL;
}

static void join_all(size_t still_busy) {
    if (still_busy)
        uw_warn("exiting while %zu offloaded %s still running", still_busy,
                still_busy == 1 ? "job is" : "jobs are");
    for (struct uw_pool_worker *worker; (worker = take_one_that_ends());) join(worker);
}

struct uw_crew uw_pool_crew = {.on_main_end = rouse_all, .close = uw_offload_close, .join = join_all};
