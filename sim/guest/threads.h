// What pthreads keeps for each simulated thread.
#pragma once

#include <fenv.h>
#include <pthread.h>
#include <signal.h>

#include "core/state.h"

// Pointers by index, in the arena; zeroed is empty.
struct slots {
    void **values;
    uint32_t count;
};

struct guest_thread {
    void *(*start)(void *);
    void *argument, *result;
    fenv_t *floating_point; // its creator's, if the program ever changes that
    uint32_t barrier_round;
    bool returns_int; // made by thrd_create
    bool detached, being_joined, cancel_is_asynchronous;
    bool signalled, wakes_spuriously; // in a condition wait
    bool cas_is_weak, cas_failed_spuriously;
    bool takes_break, break_restarts;
    bool is_watched, is_ending, is_last_resort; // from here to `next_fiber`, for the runtime's platform
    bool is_core, yields_in_vain;
    uint32_t mask_depth;
    struct uw_thread *runtime;
    uint64_t undisturbed_at, deadline_ns; // for platform/yields.c
    struct fiber_entry *next_fiber;       // that it is about to switch to
    uint64_t blocked_signals;             // bit n - 1 for signal n
    uint64_t mask_before_break;
    __pthread_unwind_buf_t *cleanup; // the innermost pthread_cleanup_push
    pthread_mutex_t *stream_lock;    // held by a stdio call that waits
    struct vector cancellers;
    struct slots locals, specifics;
    void *annotated_fiber; // see annotations.c
    char name[THREAD_NAME_SIZE];
    char *address_text; // inet_ntoa's
};

extern struct guest_thread guest_threads[MAX_THREADS + 1];

static inline struct guest_thread *guest_of(const struct thread *thread) {
    return &guest_threads[thread->slot];
}

static inline struct guest_thread *self(void) {
    return guest_of(sim.current);
}

pthread_t threads_handle(const struct thread *thread);

// Fails as misuse unless the handle names a thread that has been neither joined nor lost.
struct thread *threads_find(pthread_t handle, const char *call);

int threads_create(pthread_t *handle, const pthread_attr_t *attributes, void *(*start)(void *),
                   void *argument, bool returns_int);
int threads_join(pthread_t handle, void **result, uint64_t deadline_ns);
int threads_detach(pthread_t handle);

// Runs cleanup handlers and destructors, and ends the current thread.
_Noreturn void threads_exit(void *result);

// False if the thread exits or is cancelled in the call. The caller must then go on with threads_exit.
bool threads_call_returns(void (*function)(void));

// Exits the thread if it has been cancelled.
void cancellation_point(void);
