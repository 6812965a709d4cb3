// What a task can wait for.
#include "probe.h"

static uint64_t began_ns;

static void say_time(const char *what, uw_status status) {
    uw_printf("%d ms: %s: %s\n", (int)((uw_now_ns() - began_ns) / MS), what, uw_status_name(status));
}

static void begin(void) {
    set_up(1);
    began_ns = uw_now_ns();
}

struct sleeper {
    const char *name;
    uint64_t duration_ns;
    int times;
    uw_interest sleep;
};

static uw_status poll_sleeper(void *state, uw_waker waker) {
    struct sleeper *sleeper = state;
    for (; sleeper->times; sleeper->times--) {
        uw_status status = uw_poll_sleep(&sleeper->sleep, sleeper->duration_ns, waker);
        if (status) return status;
        say_time(sleeper->name, status);
    }
    return UW_OK;
}

static const uw_task_type sleeper_type = {
    .name = "sleeper", .size = sizeof(struct sleeper), .poll = poll_sleeper};

static uw_task spawn_sleeper(const char *name, uint64_t duration_ns, int times) {
    uw_task task;
    struct sleeper sleeper = {.name = name, .duration_ns = duration_ns, .times = times};
    MUST(uw_task_spawn(loop, &sleeper_type, &sleeper, &task));
    return task;
}

static void run_for(uint64_t duration_ns) {
    assert(uw_loop_iterate_until(loop, UW_NO_EVENT, duration_ns, UW_NO_TOKEN) == UW_TIMED_OUT);
}

CASE(sleeps) {
    begin();
    MUST(uw_task_detach(spawn_sleeper("slow", 25 * MS, 1)));
    MUST(uw_task_detach(spawn_sleeper("quick", 10 * MS, 3)));
    MUST(uw_task_detach(spawn_sleeper("at once", 0, 2)));
    MUST(uw_task_detach(spawn_sleeper("never", UW_FOREVER, 1)));
    run_for(UW_SECOND);
    tear_down();
}

static uw_status poll_restless(void *interest, uw_waker waker) {
    uw_waker_wake(waker);
    return uw_poll_sleep(interest, 25 * MS, waker);
}

CASE(never_early) {
    uw_interest interest = {0};
    begin();
    MUST(uw_block_on(loop, poll_restless, &interest));
    assert(uw_now_ns() - began_ns >= 25 * MS);
    tear_down();
}

CASE(abort_in_sleep) {
    begin();
    uw_task doomed = spawn_sleeper("doomed", 10 * MS, 1);
    MUST(uw_task_detach(spawn_sleeper("neighbour", 10 * MS, 1)));
    run_for(5 * MS);
    MUST(uw_task_abort(doomed));
    MUST(uw_task_detach(doomed));
    run_for(UW_SECOND);
    tear_down();
}

static uw_interest shared;
static uw_waker outside;

static void start_shared(struct record *record, uw_waker waker) {
    if (record->polls == 1) assert(uw_poll_sleep(&shared, 30 * MS, waker) == UW_PENDING);
}

static uw_status finish_shared(void *state, uw_waker waker) {
    (void)state;
    return uw_poll_sleep(&shared, UW_SECOND, waker);
}

// With `ended`, the first task ends before the second takes the sleep over.
CASE(sleep_changes_tasks) {
    struct record first = {.on_poll = start_shared, .finishes_at = given("ended")};
    begin();
    spawn(&first);
    run_for(10 * MS);
    say_time("second task", uw_block_on(loop, finish_shared, NULL));
    assert(first.polls == 1);
    MUST(uw_task_detach(first.task));
    tear_down();
}

static bool say_woken(void *unused) {
    (void)unused;
    say_time("the other waker", UW_OK);
    return UW_KEEP;
}

static void change_waker(struct record *record, uw_waker waker) {
    assert(uw_poll_sleep(&shared, 30 * MS, waker) == UW_PENDING);
    assert(uw_poll_sleep(&shared, 30 * MS, outside) == UW_PENDING);
    uw_waker_drop(&outside);
    assert(record->polls == 1);
}

CASE(sleep_changes_wakers) {
    struct record record = {.on_poll = change_waker};
    begin();
    MUST(uw_loop_add_waker(loop, say_woken, NULL, &outside, NULL));
    spawn(&record);
    run_for(UW_SECOND);
    MUST(uw_task_detach(record.task));
    tear_down();
}

static uw_status poll_moving(void *state, uw_waker waker) {
    int *polls = state;
    if (!(*polls)++) uw_waker_wake(waker);
    return uw_poll_sleep_until(&shared, began_ns + (*polls == 1 ? 10 : 40) * MS, waker);
}

CASE(deadline_moves) {
    int polls = 0;
    begin();
    say_time("moved", uw_block_on(loop, poll_moving, &polls));
    assert(polls == 3);
    tear_down();
}

static uw_status join_in_time(void *task, uw_waker waker) {
    return uw_poll_timeout(&shared, 20 * MS, uw_task_join(*(uw_task *)task, NULL, waker), waker);
}

CASE(timeouts) {
    begin();
    uw_task quick = spawn_sleeper("quick", 15 * MS, 1), slow = spawn_sleeper("slow", 45 * MS, 1);
    say_time("first", uw_block_on(loop, join_in_time, &quick));
    say_time("second", uw_block_on(loop, join_in_time, &slow));
    say_time("third", uw_block_on(loop, join_in_time, &slow));
    tear_down();
}

struct waiter {
    const char *name;
    uw_token token;
    uw_event event;
    uw_interest interest;
};

static uw_status poll_waiter(void *state, uw_waker waker) {
    struct waiter *waiter = state;
    uw_status status = waiter->event.id ? uw_poll_event(&waiter->interest, waiter->event, waker)
                                        : uw_poll_token(&waiter->interest, waiter->token, waker);
    if (status != UW_PENDING) SHOW(waiter->name, status);
    return status;
}

static void spawn_waiter(struct waiter waiter) {
    static const uw_task_type type = {.name = "waiter", .size = sizeof waiter, .poll = poll_waiter};
    MUST(uw_task_spawn(loop, &type, &waiter, NULL));
    turn();
}

CASE(tokens_and_events) {
    begin();
    uw_token parent = uw_token_new(UW_NO_TOKEN), child = uw_token_new(parent),
             freed = uw_token_new(UW_NO_TOKEN);
    uw_event event = uw_event_new();
    spawn_waiter((struct waiter){"child", .token = child});
    spawn_waiter((struct waiter){"freed", .token = freed});
    spawn_waiter((struct waiter){"signalled and reset", .event = event});
    spawn_waiter((struct waiter){"no token", .token = {0}});
    MUST(uw_token_cancel(parent));
    MUST(uw_token_free(freed));
    MUST(uw_event_signal(event));
    MUST(uw_event_reset(event));
    turn();
    spawn_waiter((struct waiter){"already", .token = parent});
    spawn_waiter((struct waiter){"aborted", .event = event});
    tear_down();
    MUST(uw_event_signal(event));
    MUST(uw_event_free(event));
    MUST(uw_token_free(child));
    MUST(uw_token_free(parent));
}

static void ignore(void *unused) {
    (void)unused;
}

CASE(shutdown) {
    MUST(uw_interrupt_install(ignore, NULL));
    begin();
    spawn_waiter((struct waiter){"first", .token = UW_NO_TOKEN});
    spawn_waiter((struct waiter){"second", .token = UW_NO_TOKEN});
    uw_block_on(loop, poll_waiter, &(struct waiter){"root", .token = UW_NO_TOKEN});
    say_time("afterwards", uw_block_on(loop, poll_sleeper, &(struct sleeper){"flush", 10 * MS, .times = 1}));
    tear_down();
}
