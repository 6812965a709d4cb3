// The offload pool on real threads and signals.
#include "../linux/linux_case.h"

#include <sys/resource.h>

enum { JOBS = 2000, LIMIT = 4 };

static void square(void *data) {
    sigset_t blocked;
    assert(!pthread_sigmask(SIG_BLOCK, NULL, &blocked));
    assert(sigismember(&blocked, SIGINT) && sigismember(&blocked, SIGTERM) &&
           !sigismember(&blocked, SIGSEGV));
    *(int *)data *= *(int *)data;
}

static const uw_offload_type square_type = {.size = sizeof(int), .work = square};

struct squaring {
    uw_offload job;
    int result;
};

static uw_status poll_square(void *state, uw_waker waker) {
    struct squaring *squaring = state;
    return uw_offload_join(squaring->job, &squaring->result, waker);
}

THREAD(submit_and_join) {
    struct squaring *all = calloc(JOBS, sizeof *all);
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    for (int i = 0; i < JOBS; i++) OK(uw_offload_submit(&square_type, &i, &all[i].job));
    for (int i = 0; i < JOBS; i++) assert(!uw_block_on(loop, poll_square, &all[i]) && all[i].result == i * i);
    free(all);
    return NULL;
}

CASE(many_jobs_from_many_loops, passes) {
    OK(uw_offload_set_limit(LIMIT));
    together(3, submit_and_join);
}

CASE(threads_come_on_demand, driven) {
    OK(uw_offload_set_limit(LIMIT));
    assert(count_entries("/proc/self/task") == 1);
    for (int i = 0; i < 20; i++) {
        struct squaring squaring;
        OK(uw_offload_submit(&square_type, &i, &squaring.job));
        OK(uw_block_on(uw_loop_default(), poll_square, &squaring));
    }
    assert(count_entries("/proc/self/task") == 2);
    submit_and_join(NULL);
    assert(count_entries("/proc/self/task") <= 1 + LIMIT);
}

CASE(no_room_for_a_thread, driven) {
    struct squaring squaring;
    struct rlimit before;
    assert(!getrlimit(RLIMIT_AS, &before));
    OK(uw_loop_dispatch(uw_loop_default())); // malloc has its heap after this
    assert(!setrlimit(RLIMIT_AS, &(struct rlimit){1 << 20, before.rlim_max}));
    assert(uw_offload_submit(&square_type, NULL, &squaring.job) == UW_NO_MEMORY && !squaring.job.id);
    assert(!setrlimit(RLIMIT_AS, &before));
    OK(uw_offload_submit(&square_type, NULL, &squaring.job));
    OK(uw_block_on(uw_loop_default(), poll_square, &squaring));
}

static void linger(UNUSED void *data) {
    say("ready");
    assert(uw_sleep(UW_FOREVER, UW_NO_TOKEN) == UW_CANCELLED);
    usleep(50000);
}

static void stick(UNUSED void *data) {
    say("ready");
    pause();
    abort();
}

static void say_dropped(UNUSED void *data) {
    say("dropped");
}

static void await_break(const uw_offload_type *type) {
    OK(uw_offload_submit(type, NULL, NULL));
    uw_loop_run(uw_loop_default(), UW_NO_TOKEN);
}

CASE(lingering, driven) {
    static const uw_offload_type type = {.work = linger, .drop = say_dropped};
    await_break(&type);
}

CASE(stuck, driven) {
    static const uw_offload_type type = {.work = stick, .drop = say_dropped};
    await_break(&type);
}
