// A pool of threads for blocking work, one for the whole program. It has no thread until the first job, and
// gains one whenever a job would otherwise wait, up to a limit. Jobs start in the order of their submission.
//
// A job works on a copy of its data that the runtime owns, so whatever waits for it can go away at any time.
// That copy is either handed back by a join or dropped, exactly once.
//
// An exit leaves the pool working while its handlers run. Then it cancels the jobs that have not started,
// detaches the rest, and waits for those that are running, within the 2 s that it gives to all threads.
//
// Firmware has no threads for this, as boot services belong to the boot core. There the work runs inside
// uw_offload_submit, so its loop stands still meanwhile, and it cannot wait for anything that comes after.
//
// These calls are for any thread, and give UW_WRONG_CONTEXT in an interrupt handler.
#pragma once

#include <unweave/status.h>
#include <unweave/waker.h>

// It has to last as long as its jobs, so make it static. Neither function may leave by longjmp or
// pthread_exit.
typedef struct uw_offload_type {
    const char *name; // for warnings; may be NULL
    size_t size;      // of the data, which is aligned to 16 bytes, and moves
    // Its thread has signals blocked, and is exempt (lifecycle.h): after a break or an exit its waits return
    // UW_CANCELLED.
    void (*work)(void *data);
    // For data that no join takes, whether or not the work ran. It is called by whichever lets go last: the
    // pool's thread or the handle's. May be NULL.
    void (*drop)(void *data);
} uw_offload_type;

// Good for one join or one detach, and stale after that.
typedef struct uw_offload {
    uint64_t id;
} uw_offload;

// Copies `data` into a new job; NULL stands for zeros. If `job` is NULL, it is detached. The work sees what
// the caller did before. On failure `*job` is zeroed and neither function is called: UW_NO_MEMORY, also if a
// thread is needed and cannot be started; UW_INVALID_ARGUMENT for a type with no work; UW_WRONG_CONTEXT off
// firmware's boot core; or UW_CANCELLED once an exit has stopped the pool.
uw_status uw_offload_submit(const uw_offload_type *type, const void *data, uw_offload *job);

// A future (poll.h) for any waker, inside a task or not; a zeroed one only looks. UW_OK once the work has
// returned, or UW_CANCELLED if it was cancelled or exited. After either, the data is copied to `data`, or
// dropped if that is NULL, and the caller sees all that the work did. UW_STALE_HANDLE if the job or the waker
// is gone.
uw_status uw_offload_join(uw_offload job, void *data, uw_waker waker);

// Gives up the handle, and lets the job run on. A task that holds one does this in its `drop`.
uw_status uw_offload_detach(uw_offload job);

static inline void uw_offload_leave_scope_(const uw_offload *job) {
    uw_offload_detach(*job);
}

// UW_OK if its work will never run, and UW_BUSY if that has started. The handle still has to be joined or
// detached.
uw_status uw_offload_cancel(uw_offload job);

// The most jobs that run at once. The default is 16, and 0 gives UW_INVALID_ARGUMENT. Threads beyond a
// lowered limit finish their jobs and stay idle. UW_NO_MEMORY if it is set, but a thread for a waiting job
// could not be started.
uw_status uw_offload_set_limit(uint32_t threads);
