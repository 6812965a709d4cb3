// Each thread's record, the ways in which a thread starts and ends, and the thread of last resort.
#include "platform/linux/linux.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "platform/linux/sanitizers.h"

static UW_THREAD_LOCAL struct uw_thread self;
static UW_THREAD_LOCAL struct uw_thread *_Atomic identified; // `self`, once its `is_main` is set

static pthread_once_t end_key_once = PTHREAD_ONCE_INIT;
static pthread_key_t end_key;

static struct {
    uint64_t deadline_ns;
    void (*function)(void);
    atomic_long thread_id; // 0 unless it is under way
} last_resort;

// The kernel is asked, since a constructor may get here before any of ours has run.
__attribute__((cold)) UW_PER_THREAD static struct uw_thread *identify(void) {
    self.is_main = syscall(SYS_gettid) == getpid();
    atomic_signal_fence(memory_order_seq_cst); // a handler that sees the pointer sees the answer
    atomic_store_explicit(&identified, &self, memory_order_relaxed);
    struct uw_thread *thread = &self;
    __asm__ volatile("" : "+r"(thread)); // or the compiler could work out that every call gives the same
    return thread;
}

static struct uw_thread *own_record(void) {
    struct uw_thread *thread = atomic_load_explicit(&identified, memory_order_relaxed);
    return thread ? thread : identify();
}

UW_PER_THREAD struct uw_thread *uw_platform_thread(void) {
    return own_record();
}

UW_PER_THREAD struct uw_thread *uw_platform_thread_outside_notify(void) {
    return atomic_load_explicit(&uw_linux_is_in_notify, memory_order_relaxed) ? NULL : own_record();
}

void uw_linux_become_main(void) {
    self.is_main = true;
}

static void on_thread_end(void *unused) {
    (void)unused;
    if (uw_linux_hooks->on_thread_end) uw_linux_hooks->on_thread_end();
}

// It is made early, while there are keys to be had, and while glibc can hold its values without allocating.
static void make_end_key(void) {
    if (pthread_key_create(&end_key, on_thread_end)) abort();
}

__attribute__((constructor(101))) static void ensure_end_key(void) {
    pthread_once(&end_key_once, make_end_key);
}

void uw_platform_watch_thread(void) {
    ensure_end_key();
    pthread_setspecific(end_key, &self);
}

struct uw_started_thread {
    pthread_t id;
    pid_t process; // a forked child has nothing to join
    struct uw_started_thread *next;
};

// An exit that is not alone joins nothing. Under TSan, which has a thread of its own, none is, and it would
// call each of ours a leak. So there they are listed, to be detached at the very end.
static pthread_mutex_t unjoined_mutex = PTHREAD_MUTEX_INITIALIZER;
static struct uw_started_thread *unjoined;

static void list_for_tsan(struct uw_started_thread *thread, bool is_unjoined) {
    if (!__tsan_acquire) return;
    pthread_mutex_lock(&unjoined_mutex);
    struct uw_started_thread **link = &unjoined;
    while (*link && *link != thread) link = &(*link)->next;
    *link = is_unjoined ? thread : thread->next;
    pthread_mutex_unlock(&unjoined_mutex);
}

__attribute__((destructor)) static void detach_for_tsan(void) {
    if (!__tsan_acquire) return;
    pthread_mutex_lock(&unjoined_mutex);
    for (struct uw_started_thread *thread = unjoined; thread; thread = thread->next) {
        if (thread->process == uw_linux_process_id()) pthread_detach(thread->id);
        thread->process = 0;
    }
    pthread_mutex_unlock(&unjoined_mutex);
}

// The new thread inherits its mask. A fault whose signal is blocked would skip the program's handler.
static bool start_without_signals(pthread_t *thread, void *(*function)(void *), void *argument) {
    static const int faults[] = {SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP};
    sigset_t blocked, before;
    sigfillset(&blocked);
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) sigdelset(&blocked, faults[i]);
    pthread_sigmask(SIG_SETMASK, &blocked, &before);
    bool has_started = !pthread_create(thread, NULL, function, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return has_started;
}

uw_status uw_platform_start_thread(void *(*function)(void *argument), void *argument,
                                   struct uw_started_thread **thread) {
    struct uw_started_thread *started = malloc(sizeof *started);
    if (!started || !start_without_signals(&started->id, function, argument)) {
        free(started);
        return UW_NO_MEMORY;
    }
    started->process = uw_linux_process_id();
    started->next = NULL;
    list_for_tsan(started, true);
    *thread = started;
    return UW_OK;
}

void uw_platform_join_thread(struct uw_started_thread *thread) {
    UW_HOLD_CANCELLATION;
    list_for_tsan(thread, false);
    if (pthread_equal(thread->id, pthread_self()))
        pthread_detach(thread->id);
    else if (thread->process == uw_linux_process_id())
        pthread_join(thread->id, NULL);
    free(thread);
}

void uw_platform_end_thread(void) {
    pthread_exit(PTHREAD_CANCELED);
}

void uw_platform_halt_thread(void) {
    uw_linux_hold_cancellation();
    uw_linux_block_signals(); // they go to a thread that can still act on them
    for (;;) pause();
}

void uw_platform_relax(void) {
    sched_yield();
}

int uw_linux_hold_cancellation(void) {
    int state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
    return state;
}

void uw_linux_allow_cancellation(const int *state) {
    pthread_setcancelstate(*state, &(int){0});
}

long uw_linux_last_resort_id(void) {
    return atomic_load_explicit(&last_resort.thread_id, memory_order_relaxed);
}

static void *run_last_resort(void *unused) {
    atomic_store_explicit(&last_resort.thread_id, syscall(SYS_gettid), memory_order_relaxed);
    struct timespec deadline = {.tv_sec = (time_t)(last_resort.deadline_ns / UW_SECOND),
                                .tv_nsec = (long)(last_resort.deadline_ns % UW_SECOND)};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL) == EINTR) continue;
    last_resort.function();
    atomic_store_explicit(&last_resort.thread_id, 0, memory_order_relaxed); // the kernel may reuse it
    return unused;
}

bool uw_platform_last_resort(uint64_t delay_ns, void (*function)(void)) {
    if (__builtin_add_overflow(uw_platform_now_ns(), delay_ns, &last_resort.deadline_ns)) return false;
    last_resort.function = function;
    pthread_t thread;
    bool has_started = start_without_signals(&thread, run_last_resort, NULL);
    if (has_started) pthread_detach(thread);
    return has_started;
}
