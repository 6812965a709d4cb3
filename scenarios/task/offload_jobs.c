// Offloaded jobs against what waits for them, and against the exit.
#include <pthread.h>
#include <semaphore.h>

#include "offload_parcel.h"

static uw_status await(uw_offload job) {
    return uw_block_on(uw_loop_default(), poll_job, &job);
}

static sem_t entered, released;

static void open_gate(void) {
    sem_init(&entered, 0, 0);
    sem_init(&released, 0, 0);
}

static void block(void) {
    sem_post(&entered);
    sem_wait(&released);
}

static uw_offload submit_and_see_it_block(void) {
    uw_offload job = submit(block);
    sem_wait(&entered);
    return job;
}

CASE(join) {
    uw_offload job = submit(NULL);
    MUST(await(job));
}

CASE(detach) {
    MUST(uw_offload_detach(submit(NULL)));
}

static void drop_waiter(void *state) {
    uw_offload_detach(*(uw_offload *)state);
}

static const uw_task_type waiter_type = {
    .name = "waiter", .size = sizeof(uw_offload), .poll = poll_job, .drop = drop_waiter};

CASE(waiter_goes) {
    uw_loop loop = uw_loop_new();
    uw_offload job = submit(NULL);
    MUST(uw_task_spawn(loop, &waiter_type, &job, NULL));
    uw_loop_dispatch(loop);
    if (given("by_abort")) MUST(uw_task_abort_all(loop));
    if (given("by_abort")) uw_loop_dispatch(loop);
    MUST(uw_loop_free(loop));
}

static bool quit_loop(void *loop) {
    quit(loop);
    return UW_KEEP;
}

static bool must_not_run(void *unused) {
    (void)unused;
    abort();
}

CASE(any_waker) {
    open_gate();
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    UW_SCOPED(uw_waker) first, last;
    MUST(uw_loop_add_waker(loop, must_not_run, NULL, &first, NULL));
    MUST(uw_loop_add_waker(loop, quit_loop, &loop, &last, NULL));
    uw_offload job = submit(block);
    assert(poll_job(&job, first) == UW_PENDING && poll_job(&job, last) == UW_PENDING);
    assert(poll_job(&job, (uw_waker){12345}) == UW_STALE_HANDLE);
    assert(poll_job(&job, (uw_waker){0}) == UW_PENDING);
    uw_waker_drop(&last);
    sem_post(&released);
    MUST(uw_loop_run(loop, UW_NO_TOKEN));
    MUST(poll_job(&job, (uw_waker){0}));
    assert(poll_job(&job, first) == UW_STALE_HANDLE && uw_offload_detach(job) == UW_STALE_HANDLE);
    assert(uw_offload_cancel(job) == UW_STALE_HANDLE);
}

static int order[4], order_count;

static void note_order(void *data) {
    order[order_count++] = *(int *)data;
}

CASE(in_order) {
    static const uw_offload_type type = {.size = sizeof(int), .work = note_order};
    open_gate();
    MUST(uw_offload_set_limit(1));
    uw_offload blocker = submit_and_see_it_block(), skipped = submit(NULL);
    for (int i = 0; i < 4; i++) MUST(uw_offload_submit(&type, &i, NULL));
    uw_offload last = submit(NULL);
    assert(!uw_offload_cancel(skipped) && !uw_offload_cancel(skipped) &&
           uw_offload_cancel(blocker) == UW_BUSY);
    sem_post(&released);
    assert(!await(last) && await(skipped) == UW_CANCELLED && !await(blocker) && order_count == 4);
    for (int i = 0; i < 4; i++) assert(order[i] == i);
}

static pthread_t seen;

static void note_thread(void) {
    seen = pthread_self();
}

CASE(on_demand) {
    open_gate();
    MUST(await(submit(note_thread)));
    pthread_t first = seen;
    MUST(await(submit(note_thread)));
    assert(pthread_equal(seen, first) && !pthread_equal(seen, pthread_self()));

    MUST(uw_offload_set_limit(2));
    uw_offload jobs[] = {submit_and_see_it_block(), submit_and_see_it_block(), submit(block)};
    MUST(uw_sleep(5 * MS, UW_NO_TOKEN));
    assert(sem_trywait(&entered));
    MUST(uw_offload_set_limit(3));
    sem_wait(&entered);

    MUST(uw_offload_set_limit(1));
    uw_offload held_back = submit(NULL);
    for (int i = 0; i < 2; i++) sem_post(&released);
    MUST(uw_sleep(5 * MS, UW_NO_TOKEN));
    assert(poll_job(&held_back, (uw_waker){0}) == UW_PENDING);
    sem_post(&released);
    for (int i = 0; i < 3; i++) MUST(await(jobs[i]));
    MUST(await(held_back));
}

CASE(refusals) {
    uw_offload job = {1};
    assert(uw_offload_submit(NULL, NULL, &job) == UW_INVALID_ARGUMENT && !job.id);
    assert(uw_offload_submit(&(uw_offload_type){0}, NULL, NULL) == UW_INVALID_ARGUMENT);
    assert(uw_offload_submit(&(uw_offload_type){.size = SIZE_MAX, .work = work}, NULL, &job) == UW_NO_MEMORY);
    assert(uw_offload_set_limit(0) == UW_INVALID_ARGUMENT && uw_offload_detach(job) == UW_STALE_HANDLE);
    assert(uw_offload_cancel((uw_offload){uw_loop_default().id}) == UW_STALE_HANDLE);
}

static void nap(void) {
    uw_sleep(MS, UW_NO_TOKEN);
}

// One job is joined, one is left to run, and one is left open.
CASE(with_faults) {
    uw_offload joined, open;
    uw_offload_set_limit(2);
    uw_status status = try_submit(nap, &joined);
    if (!status) status = try_submit(nap, NULL);
    if (!status) status = try_submit(NULL, &open);
    if (!status) status = uw_loop_default().id ? await(joined) : UW_NO_MEMORY;
    assert(status == UW_OK || status == UW_NO_MEMORY);
}

static void submit_late(void *data) {
    drop(data);
    SHOW("from the last drop", try_submit(NULL, NULL));
}

static void sleep_for_ever(void) {
    sem_post(&entered);
    assert(uw_sleep(UW_FOREVER, UW_NO_TOKEN) == UW_CANCELLED);
}

static void use_the_pool(void *unused) {
    (void)unused;
    SHOW("from a handler", await(submit(NULL)));
}

CASE(at_exit) {
    static const uw_offload_type late_type = {"late", sizeof(struct parcel), work, submit_late};
    open_gate();
    uw_offload job;
    MUST(try_submit(sleep_for_ever, NULL));
    sem_wait(&entered);
    MUST(uw_offload_submit(&late_type, &(struct parcel){calloc(1, sizeof(int)), NULL}, &job));
    uw_atexit(use_the_pool, NULL);
    MUST(uw_sleep(5 * MS, UW_NO_TOKEN));
}

CASE(stuck) {
    open_gate();
    uw_atexit(say, "cleanup");
    MUST(uw_offload_set_limit(1));
    MUST(uw_offload_detach(submit_and_see_it_block()));
    MUST(try_submit(abort, NULL));
    if (given("until_a_break")) uw_sleep(UW_FOREVER, UW_NO_TOKEN);
}

static void exit_with_3(void) {
    if (given("by_libc")) exit(3);
    uw_exit(3);
}

CASE(work_exits) {
    uw_atexit(say, "cleanup");
    MUST(try_submit(exit_with_3, NULL));
    uw_sleep(UW_FOREVER, UW_NO_TOKEN);
}

CASE(main_ends) {
    open_gate();
    uw_atexit(say, "cleanup");
    MUST(uw_offload_detach(submit_and_see_it_block()));
    MUST(await(submit(NULL)));
    MUST(try_submit(NULL, NULL));
    sem_post(&released);
    pthread_exit(NULL);
}

CASE(deadlock) {
    MUST(await(submit(NULL)));
    uw_sleep(UW_FOREVER, UW_NO_TOKEN);
}

static void submit_another(void) {
    uw_offload job = submit(note_thread);
    MUST(poll_job(&job, (uw_waker){0}));
}

CASE(on_firmware) {
    uw_offload job = submit(submit_another);
    assert(pthread_equal(seen, pthread_self()) && uw_offload_cancel(job) == UW_BUSY);
    MUST(poll_job(&job, (uw_waker){0}));
    MUST(try_submit(nap, NULL));
}
