// Offloaded jobs. Each is held by its handle and by the pool, and whichever lets go last disposes of it.
#include <unweave/offload.h>

#include "base/console.h"
#include "base/handles.h"
#include "base/lock.h"
#include "base/services.h"
#include "lifecycle/exit.h"
#include "lifecycle/unwinder.h"
#include "loop/pool.h"

UW_NEEDS_START;

// The type and the data are for whoever runs or disposes of it. The rest is under the lock.
struct job {
    struct uw_chore chore;
    struct uw_link link;
    const uw_offload_type *type;
    uint64_t handle;  // 0 once it is detached
    uw_status result; // UW_PENDING until the pool lets go
    bool has_been_cancelled;
    uw_waker joiner;
    _Alignas(16) unsigned char data[];
};

static struct uw_list jobs; // until one is due to be disposed of; its address is their type among handles

// A frame that runs the program's code for a job.
struct visit {
    struct uw_unwinder unwinder;
    struct job *job;
};

static void after_drop(struct uw_unwinder *unwinder) {
    uw_release(UW_CONTAINER(unwinder, struct visit, unwinder)->job);
}

static void dispose(struct job *job, void *data) {
    struct visit visit = {.job = job};
    uw_unwinder_push(&visit.unwinder, after_drop);
    if (data)
        __builtin_memcpy(data, job->data, job->type->size);
    else if (job->type->drop)
        job->type->drop(job->data);
    uw_unwinder_run(&visit.unwinder);
}

// With the lock held, which it releases, after the handle or the pool has let go.
static void settle(struct job *job, void *data, bool wakes) {
    uw_waker joiner = job->joiner;
    bool is_unheld = !job->handle && job->result != UW_PENDING;
    job->joiner.id = 0;
    if (is_unheld) uw_list_remove(&jobs, &job->link);
    uw_unlock();
    if (wakes) uw_waker_wake(joiner);
    uw_waker_drop(&joiner);
    if (is_unheld) dispose(job, data);
}

// A worker rests before the result can be seen, so that jobs which follow each other need only one.
static void finish(struct job *job, uw_status result, struct uw_pool_worker *worker) {
    uw_lock();
    bool is_wanted = job->handle;
    job->result = result;
    if (worker && is_wanted) uw_pool_rest(worker);
    settle(job, NULL, true);
    if (!worker || is_wanted) return;
    uw_lock();
    uw_pool_rest(worker);
    uw_unlock();
}

static void after_work_that_exits(struct uw_unwinder *unwinder) {
    finish(UW_CONTAINER(unwinder, struct visit, unwinder)->job, UW_CANCELLED, NULL);
}

static void run(struct uw_chore *chore, struct uw_pool_worker *worker) {
    struct visit visit = {.job = UW_CONTAINER(chore, struct job, chore)};
    uw_unwinder_push(&visit.unwinder, after_work_that_exits);
    visit.job->type->work(visit.job->data);
    uw_unwinder_pop(&visit.unwinder);
    finish(visit.job, UW_OK, worker);
}

static struct job *new_job(const uw_offload_type *type, const void *data) {
    struct job *job = type->size < SIZE_MAX / 2 ? uw_allocate(sizeof *job + type->size) : NULL;
    if (!job) return NULL;
    *job = (struct job){.chore.run = run, .type = type, .result = UW_PENDING};
    if (data)
        __builtin_memcpy(job->data, data, type->size);
    else
        __builtin_memset(job->data, 0, type->size);
    return job;
}

static void remove_handle(struct job *job) {
    if (job->handle) uw_handle_remove(job->handle);
    job->handle = 0;
}

// With the lock held. After UW_UNSUPPORTED it is admitted, and is the caller's to run.
static uw_status admit(struct job *job, uw_offload *handle) {
    if (!uw_census_enlist(&uw_pool_crew)) return UW_CANCELLED;
    if (handle && !(job->handle = uw_handle_add(&jobs, job))) return UW_NO_MEMORY;
    uw_status status = uw_pool_add(&job->chore);
    if (status == UW_NO_MEMORY)
        remove_handle(job);
    else
        uw_list_append(&jobs, &job->link);
    if (handle) handle->id = job->handle;
    return status;
}

uw_status uw_offload_submit(const uw_offload_type *type, const void *data, uw_offload *handle) {
    uw_status status = !type || !type->work                    ? UW_INVALID_ARGUMENT
                       : !uw_require_services("offloads work") ? UW_WRONG_CONTEXT
                                                               : UW_OK;
    if (handle) handle->id = 0;
    if (status) return status;
    struct job *job = new_job(type, data);
    if (!job) return UW_NO_MEMORY;
    uw_lock();
    status = admit(job, handle);
    uw_unlock();
    if (status == UW_UNSUPPORTED) {
        run(&job->chore, NULL);
        return UW_OK;
    }
    if (status) uw_release(job);
    return status;
}

// After UW_OK the lock is held.
static uw_status find(uw_offload handle, struct job **job) {
    if (!uw_require_no_notify("uses an offloaded job")) return UW_WRONG_CONTEXT;
    uw_lock();
    if ((*job = uw_handle_find(&jobs, handle.id))) return UW_OK;
    uw_unlock();
    return UW_STALE_HANDLE;
}

uw_status uw_offload_join(uw_offload handle, void *data, uw_waker waker) {
    struct job *job;
    uw_status status = find(handle, &job);
    if (status) return status;
    if ((status = job->result) != UW_PENDING) {
        remove_handle(job);
        settle(job, data, false);
        return status;
    }
    uw_waker replaced = {0};
    if (waker.id && waker.id != job->joiner.id) {
        if (uw_waker_clone(waker).id) {
            replaced = job->joiner;
            job->joiner = waker;
        } else {
            status = UW_STALE_HANDLE;
        }
    }
    uw_unlock();
    uw_waker_drop(&replaced);
    return status;
}

uw_status uw_offload_detach(uw_offload handle) {
    struct job *job;
    uw_status status = find(handle, &job);
    if (status) return status;
    remove_handle(job);
    settle(job, NULL, true);
    return UW_OK;
}

// With the lock held.
static void withdraw(struct job *job) {
    uw_pool_withdraw(&job->chore);
    job->result = UW_CANCELLED;
    job->has_been_cancelled = true;
}

uw_status uw_offload_cancel(uw_offload handle) {
    struct job *job;
    uw_status status = find(handle, &job);
    if (status) return status;
    if (job->chore.is_queued) {
        withdraw(job);
        settle(job, NULL, true);
        return UW_OK;
    }
    status = job->has_been_cancelled ? UW_OK : UW_BUSY;
    uw_unlock();
    return status;
}

uw_status uw_offload_set_limit(uint32_t threads) {
    if (!threads) return UW_INVALID_ARGUMENT;
    if (!uw_require_no_notify("limits the offload pool")) return UW_WRONG_CONTEXT;
    uw_lock();
    uw_status status = uw_pool_set_limit(threads);
    uw_unlock();
    return status;
}

// With the lock held. It passes over those that are running detached, of which there are few.
static struct job *oldest_to_close(void) {
    for (struct uw_link *link = jobs.first; link; link = link->next) {
        struct job *job = UW_CONTAINER(link, struct job, link);
        if (job->handle || job->chore.is_queued) return job;
    }
    return NULL;
}

void uw_offload_close(void) {
    enum { MOST_LISTED = 10 };
    size_t open_count = 0;
    uw_lock();
    uw_pool_close();
    for (struct job *job; (job = oldest_to_close()); uw_lock()) {
        const char *name = job->type->name ? job->type->name : "";
        bool is_open = job->handle;
        if (job->chore.is_queued) withdraw(job);
        remove_handle(job);
        settle(job, NULL, true);
        if (is_open && open_count++ < MOST_LISTED)
            uw_warn("the handle of the offloaded job \"%s\" was left open", name);
    }
    uw_unlock();
    if (open_count > MOST_LISTED) uw_warn("%zu more offloaded jobs were left open", open_count - MOST_LISTED);
}
