// The program's code does the awkward thing in a poll or a drop.
#include <pthread.h>

#include "probe.h"

static uw_status finish(void *state, uw_waker waker) {
    (void)state, (void)waker;
    return UW_OK;
}

static uw_status nap(void *interest, uw_waker waker) {
    return uw_poll_sleep(interest, UW_SECOND, waker);
}

static void yield(void *unused) {
    (void)unused;
    uw_yield();
}

static void leave(void *unused) {
    (void)unused;
    uw_exit(3);
}

static void free_loop(void *unused) {
    (void)unused;
    uw_loop_free(loop);
}

CASE(yields_in_loop_free) {
    static const uw_task_type type = {.size = sizeof(uw_interest), .poll = nap, .drop = yield};
    set_up(1);
    uw_loop_add_timeout(loop, UW_SECOND, say, "too late", NULL);
    for (int i = 0; i < 2; i++) uw_task_spawn(loop, &type, NULL, NULL);
    turn();
    uw_loop_free(loop);
}

CASE(exits_in_loop_free) {
    static const uw_task_type type = {.poll = finish, .drop = leave};
    static struct record second;
    set_up(1);
    uw_atexit(free_loop, NULL);
    MUST(uw_task_spawn(loop, &type, NULL, NULL));
    spawn(&second);
    MUST(uw_task_detach(second.task));
    uw_loop_free(loop);
}

static void say_dropped(void *unused) {
    (void)unused;
    SAY("output dropped");
    if (given("in_output")) uw_exit(3);
}

CASE(detached_exits) {
    static uw_task_type type = {.poll = finish, .drop_output = say_dropped};
    if (!given("in_output")) type.drop = leave;
    MUST(uw_task_spawn(uw_loop_default(), &type, NULL, NULL));
    uw_yield();
}

static uw_status free_and_exit(void *interest, uw_waker waker) {
    assert(nap(interest, waker) == UW_PENDING);
    MUST(uw_loop_free(loop));
    uw_exit(3);
}

static void join_at_exit(void *task) {
    SHOW("join", uw_task_join(*(uw_task *)task, NULL, NO_WAKER));
}

CASE(frees_and_exits) {
    static const uw_task_type type = {.size = sizeof(uw_interest), .poll = free_and_exit};
    static uw_task task;
    set_up(1);
    if (given("in_block_on")) uw_block_on(loop, free_and_exit, &(uw_interest){0});
    MUST(uw_task_spawn(loop, &type, NULL, &task));
    uw_atexit(join_at_exit, &task);
    turn();
}

static uw_status nap_elsewhere(void *state, uw_waker waker) {
    uw_interest *interests = *(uw_interest **)state;
    return uw_poll_timeout(&interests[0], UW_SECOND, uw_poll_token(&interests[1], UW_NO_TOKEN, waker), waker);
}

// The arena is newer than the executor, and so is swept before it.
CASE(interests_in_arena) {
    static const uw_task_type type = {.size = sizeof(uw_interest *), .poll = nap_elsewhere};
    MUST(uw_task_spawn(uw_loop_default(), &(const uw_task_type){.poll = finish}, NULL, NULL));
    uw_yield();
    uw_interest *interests = uw_arena_alloc(uw_arena_new(2 * sizeof *interests), 2 * sizeof *interests);
    MUST(uw_task_spawn(uw_loop_default(), &type, &interests, NULL));
    uw_yield();
}

static uw_status join_other(void *task, uw_waker waker) {
    return uw_task_join(*(uw_task *)task, NULL, waker);
}

static const uw_task_type joiner_type = {.name = "joiner", .size = sizeof(uw_task), .poll = join_other};

CASE(detach_under_joiner) {
    struct record record = {0};
    uw_task joiner;
    set_up(1);
    spawn(&record);
    MUST(uw_task_spawn(loop, &joiner_type, &record.task, &joiner));
    turn();
    if (given("after_a_stale_waker"))
        assert(uw_task_join(record.task, NULL, (uw_waker){loop.id}) == UW_STALE_HANDLE);
    MUST(uw_task_detach(record.task));
    assert(uw_block_on(loop, join_other, &joiner) == UW_STALE_HANDLE);
    tear_down();
}

static uw_waker polled_waker;

static void poll_out_of_place(void *interest) {
    SHOW("a sleep", nap(interest, polled_waker));
}

static void abort_and_turn(struct record *record, uw_waker waker) {
    static const uw_task_type type = {.size = sizeof(uw_interest), .poll = nap, .drop = poll_out_of_place};
    static uw_interest interest;
    uw_task task;
    (void)record;
    polled_waker = waker;
    MUST(uw_task_spawn(loop, &type, NULL, &task));
    MUST(uw_task_abort(task));
    MUST(uw_task_detach(task));
    MUST(uw_loop_add_defer(loop, poll_out_of_place, &interest, NULL));
    turn();
    SHOW("back in the poll", nap(&interest, waker));
}

CASE(futures_out_of_place) {
    struct record record = {.finishes_at = 1, .on_poll = abort_and_turn};
    set_up(1);
    spawn(&record);
    MUST(uw_block_on(loop, await_record, &record));
    tear_down();
}

static uw_status sleep_until_now(void *interest, uw_waker waker) {
    static uint64_t polls;
    assert(polls < 2);
    return uw_poll_sleep_until(interest, polls++, waker);
}

CASE(deadline_moves_in_the_past) {
    set_up(1);
    uw_sleep(MS, UW_NO_TOKEN);
    MUST(uw_block_on(loop, sleep_until_now, &(uw_interest){0}));
    tear_down();
}

static void *drop_waker(void *waker) {
    uw_waker_drop(waker);
    return NULL;
}

static void join_again(void *record) {
    assert(await_record(record, NO_WAKER) == UW_STALE_HANDLE);
}

CASE(join_against_last_drop) {
    struct record record = {.keeps_waker = true};
    pthread_t thread;
    set_up(1);
    spawn(&record);
    turn();
    tear_down();
    assert(await_record(&record, NO_WAKER) == UW_CANCELLED);
    loop = uw_loop_new();
    MUST(uw_loop_add_defer(loop, join_again, &record, NULL));
    pthread_create(&thread, NULL, drop_waker, &record.waker);
    turn();
    pthread_join(thread, NULL);
    MUST(uw_loop_free(loop));
}
