// Creating, joining, ending and cancelling threads.
#include "guest/threads.h"

#include <errno.h>
#include <setjmp.h>
#include <string.h>

#include "core/arena.h"
#include "core/failure.h"
#include "core/image.h"
#include "core/scheduler.h"
#include "core/thread.h"
#include "guest/bind.h"
#include "guest/guest.h"
#include "guest/locals.h"
#include "guest/streams.h"
#include "guest/sync.h"
#include "guest/time.h"
#include "memory/access.h"
#include "memory/order.h"
#include "platform/firmware.h"
#include "platform/platform.h"

// A handle holds the slot and the id, so one that outlives its thread is recognised.
enum { SLOT_BITS = 13 };

struct guest_thread guest_threads[MAX_THREADS + 1];

pthread_t threads_handle(const struct thread *thread) {
    return (pthread_t)thread->id << SLOT_BITS | thread->slot;
}

struct thread *threads_find(pthread_t handle, const char *call) {
    uint32_t slot = handle % (1 << SLOT_BITS);
    if (!slot || slot >= sim.slot_count || handle >> SLOT_BITS >= sim.thread_count)
        misuse(0, "%s on a handle that no thread ever had", call);
    struct thread *thread = &sim.threads[slot];
    if (threads_handle(thread) != handle || thread->state == THREAD_GONE)
        misuse(0, "%s on a thread that is already joined, or was detached and has ended", call);
    return thread;
}

static void run_thread(void) {
    struct guest_thread *thread = self();
    if (UNLIKELY(thread->floating_point)) fesetenv(thread->floating_point);
    if (thread->returns_int)
        threads_exit((void *)(intptr_t)((int (*)(void *))(void (*)(void))thread->start)(thread->argument));
    void *result = thread->start(thread->argument);
    thread->cleanup = NULL;
    threads_exit(result);
}

int threads_create(pthread_t *handle, const pthread_attr_t *attributes, void *(*start)(void *),
                   void *argument, bool returns_int) {
    if (image.has_native_thread_locals)
        refuse("the program has thread-locals in code that `unweave cc` did not compile");
    firmware_require_services("starts a thread");
    step(OP_CREATE, SHARED_THREADS, true); // the order decides the handles
    size_t stack_size = 0;
    int detach_state = PTHREAD_CREATE_JOINABLE;
    uint64_t blocked_signals = self()->blocked_signals;
    if (attributes) {
        sigset_t mask;
        void *own_stack;
        access_read(attributes, sizeof *attributes);
        pthread_attr_getdetachstate(attributes, &detach_state);
        pthread_attr_getstack(attributes, &own_stack, &stack_size); // unlike getstacksize, 0 if unset
        if (!pthread_attr_getsigmask_np(attributes, &mask)) blocked_signals = mask.__val[0];
    }
    access_check(handle, sizeof *handle, ACCESS_WRITE);
    struct thread *thread = thread_create(run_thread, (uintptr_t)start, stack_size);
    *guest_of(thread) = (struct guest_thread){.start = start,
                                              .argument = argument,
                                              .returns_int = returns_int,
                                              .detached = detach_state == PTHREAD_CREATE_DETACHED,
                                              .blocked_signals = blocked_signals};
    memcpy(guest_of(thread)->name, self()->name, sizeof self()->name);
    if (UNLIKELY(sim.uses_fenv)) fegetenv(guest_of(thread)->floating_point = arena_take(sizeof(fenv_t)));
    *handle = threads_handle(thread);
    return 0;
}

static bool target_has_ended(const struct thread *thread) {
    return sim.threads[stack_slot_of(thread->op.address)].state == THREAD_ENDED;
}

static int join(pthread_t handle, void **result, uint64_t deadline_ns, unsigned wait_flags) {
    struct thread *target = threads_find(handle, "join");
    struct guest_thread *guest = guest_of(target);
    if (target == sim.current) return EDEADLK;
    if (guest->detached) misuse(0, "join on a detached thread");
    if (guest->being_joined) misuse(0, "join on a thread that another is already joining");
    guest->being_joined = true;
    struct wait wait = {target_has_ended, &target->end, deadline_ns, wait_flags, "waits to join {t}"};
    enum wake wake = step_when(OP_JOIN, thread_address(target), false, &wait);
    guest->being_joined = false;
    if (UNLIKELY(sim.event)) sim.event->other = target->id;
    if (wake == WAKE_CANCEL) cancellation_point();
    if (wake != WAKE_READY) return ETIMEDOUT;
    thread_release(target, true);
    if (result) {
        access_write(result, sizeof *result);
        *result = guest->result;
    }
    return 0;
}

int threads_join(pthread_t handle, void **result, uint64_t deadline_ns) {
    cancellation_point();
    return join(handle, result, deadline_ns, WAIT_CANCELLABLE);
}

int threads_detach(pthread_t handle) {
    struct thread *thread = threads_find(handle, "detach");
    if (guest_of(thread)->detached) misuse(0, "detach of a thread that is already detached");
    if (guest_of(thread)->being_joined) misuse(0, "detach of a thread that another is joining");
    guest_of(thread)->detached = true;
    if (thread->state == THREAD_ENDED) thread_release(thread, false);
    return 0;
}

static bool is_last_alive(void) {
    if (sim.threads[1].state < THREAD_ENDED && sim.threads[1].id == 0 && sim.current->id) return false;
    FOR_EACH_THREAD(thread) {
        if (thread != sim.current && thread->state < THREAD_ENDED) return false;
    }
    return true;
}

// Each pthread_cleanup_push left a jump buffer. Its code runs the handler and comes back here.
static _Noreturn void unwind(void) {
    struct guest_thread *thread = self();
    __pthread_unwind_buf_t *cleanup = thread->cleanup;
    if (cleanup) {
        thread->cleanup = cleanup->__pad[0];
        sim.current->stack_slot = stack_slot_of((uintptr_t)cleanup); // it may be leaving a fiber
        _longjmp((void *)cleanup->__cancel_jmp_buf, 1);
    }
    if (thread->specifics.count) locals_run_destructors();
    platform_thread_ends();
    if (is_last_alive()) {
        // Every other thread has ended, and libc's count of them orders that before this exit.
        FOR_EACH_THREAD(ended) vector_join(&sim.current->clock, &ended->clock);
        process_exit(0);
    }
    if (thread->locals.count && sim.current->id) locals_free();
    sync_release_abandoned();
    thread_end(thread->detached);
}

void threads_exit(void *result) {
    self()->result = result;
    sim.current->cancel_disabled = true;
    streams_end_transfer();
    unwind();
}

void cancellation_point(void) {
    touch(thread_address(sim.current), false);
    if (LIKELY(!sim.current->cancel_pending) || sim.current->cancel_disabled) return;
    acquire_from(&self()->cancellers);
    threads_exit(PTHREAD_CANCELED);
}

GUEST(int, pthread_create, pthread_t *handle, const pthread_attr_t *attributes, void *(*start)(void *),
      void *argument) {
    ENTER();
    return threads_create(handle, attributes, start, argument, false);
}

GUEST(int, pthread_join, pthread_t handle, void **result) {
    ENTER();
    return threads_join(handle, result, NEVER);
}

GUEST(int, pthread_tryjoin_np, pthread_t handle, void **result) {
    ENTER();
    int status = join(handle, result, 0, 0);
    return status == ETIMEDOUT ? EBUSY : status;
}

static int join_until(pthread_t handle, void **result, clockid_t clock, const struct timespec *time) {
    uint64_t deadline_ns = NEVER;
    int status = time ? time_arm_timeout(clock, time, &deadline_ns) : 0;
    return status ? status : threads_join(handle, result, deadline_ns);
}

GUEST(int, pthread_timedjoin_np, pthread_t handle, void **result, const struct timespec *time) {
    ENTER();
    return join_until(handle, result, CLOCK_REALTIME, time);
}

GUEST(int, pthread_clockjoin_np, pthread_t handle, void **result, clockid_t clock,
      const struct timespec *time) {
    ENTER();
    return join_until(handle, result, clock, time);
}

GUEST(int, pthread_detach, pthread_t handle) {
    ENTER();
    return threads_detach(handle);
}

GUEST(void, pthread_exit, void *result) {
    ENTER();
    threads_exit(result);
}

GUEST(pthread_t, pthread_self, void) {
    return threads_handle(sim.current);
}
PROVIDE(thrd_current, guest_pthread_self);

GUEST(int, sched_yield, void) {
    ENTER();
    step(OP_YIELD, 0, false);
    return 0;
}
PROVIDE(pthread_yield, guest_sched_yield);
PROVIDE(thrd_yield, guest_sched_yield);

GUEST(int, pthread_cancel, pthread_t handle) {
    ENTER();
    step(OP_CANCEL, thread_address(threads_find(handle, "pthread_cancel")), true);
    struct thread *target = threads_find(handle, "pthread_cancel");
    if (UNLIKELY(sim.event)) sim.event->other = target->id;
    target->cancel_pending = true;
    release_into(&guest_of(target)->cancellers);
    if (guest_of(target)->cancel_is_asynchronous && !target->cancel_disabled) {
        if (target == sim.current) cancellation_point();
        target->interrupt_pending = true;
    }
    spin_note_change();
    thread_review(target);
    return 0;
}

GUEST(void, pthread_testcancel, void) {
    ENTER();
    step(OP_YIELD, 0, false);
    cancellation_point();
}

static int set_cancel_flag(bool *flag, int value, int *old) {
    if (value != 0 && value != 1) return EINVAL;
    if (old) {
        access_write(old, sizeof *old);
        *old = *flag;
    }
    *flag = value;
    if (self()->cancel_is_asynchronous) cancellation_point();
    return 0;
}

GUEST(int, pthread_setcancelstate, int state, int *old) {
    ENTER();
    _Static_assert(PTHREAD_CANCEL_DISABLE == 1, "the state is used as a flag");
    return set_cancel_flag(&sim.current->cancel_disabled, state, old);
}

GUEST(int, pthread_setcanceltype, int type, int *old) {
    ENTER();
    _Static_assert(PTHREAD_CANCEL_ASYNCHRONOUS == 1, "the type is used as a flag");
    return set_cancel_flag(&self()->cancel_is_asynchronous, type, old);
}

GUEST(void, __pthread_register_cancel, __pthread_unwind_buf_t *buffer) {
    buffer->__pad[0] = self()->cleanup;
    self()->cleanup = buffer;
}

GUEST(void, __pthread_unregister_cancel, __pthread_unwind_buf_t *buffer) {
    self()->cleanup = buffer->__pad[0];
}

bool threads_call_returns(void (*function)(void)) {
    __pthread_unwind_buf_t cleanup;
    if (_setjmp((void *)cleanup.__cancel_jmp_buf)) return false;
    guest___pthread_register_cancel(&cleanup);
    function();
    guest___pthread_unregister_cancel(&cleanup);
    return true;
}

GUEST(void, __pthread_register_cancel_defer, __pthread_unwind_buf_t *buffer) {
    guest___pthread_register_cancel(buffer);
    buffer->__pad[1] = self()->cancel_is_asynchronous ? buffer : NULL;
    self()->cancel_is_asynchronous = false;
}

GUEST(void, __pthread_unregister_cancel_restore, __pthread_unwind_buf_t *buffer) {
    ENTER();
    guest___pthread_unregister_cancel(buffer);
    set_cancel_flag(&self()->cancel_is_asynchronous, buffer->__pad[1] != NULL, NULL);
}

GUEST(void, __pthread_unwind_next, __pthread_unwind_buf_t *buffer) {
    ENTER();
    (void)buffer;
    unwind();
}
