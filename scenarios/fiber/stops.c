// A program is stopped, by a break, an exit or want of memory, with fibers in every kind of wait.
#include <stdlib.h>

#include "crew.h"

static uw_channel empty, full, growing;
static uw_event event;
static uw_token token;
static uw_mutex held, guard;
static uw_condition condition;
static atomic_int begun, ended;
static bool is_cleaned_up;

static void *idle(void *unused) {
    return unused;
}

static uw_status receive(void) {
    return uw_channel_receive(empty, NULL, PATIENTLY);
}

static uw_status send_for_long(void) {
    return uw_channel_send(full, &(int){1}, 1000 * UW_SECOND, token);
}

static uw_status select_either(void) {
    return uw_select((uw_case[]){UW_RECEIVE(empty, NULL), UW_SEND(full, &(int){1})}, 2, NULL, PATIENTLY);
}

static uw_status sleep_for_long(void) {
    return uw_sleep(1000 * UW_SECOND, UW_NO_TOKEN);
}

static uw_status await_event(void) {
    return uw_wait_event(event, UW_FOREVER, token);
}

static uw_status lock(void) {
    return uw_mutex_lock_within(&held, PATIENTLY);
}

static uw_status await_signal(void) {
    MUST(uw_mutex_lock(&guard));
    uw_status status = uw_condition_wait(&condition, &guard, PATIENTLY);
    MUST(uw_mutex_unlock(&guard));
    return status;
}

static uw_status park_pinned(void) {
    MUST(uw_fiber_pin(uw_worker_count() - 1));
    return uw_fiber_park(PATIENTLY);
}

static uw_status poll_event(void *interest, uw_waker waker) {
    return uw_poll_event(interest, event, waker);
}

static uw_status await_future(void) {
    return uw_fiber_await(poll_event, &(uw_interest){0}, PATIENTLY);
}

static void *park(void *unused) {
    assert(uw_fiber_park(PATIENTLY) == UW_CANCELLED);
    return unused;
}

static uw_status join_child(void) {
    uw_fiber child;
    uw_status status = uw_fiber_spawn(park, NULL, &child);
    if (!status && uw_fiber_join(child, NULL, PATIENTLY)) finish(child);
    return status ? status : UW_CANCELLED;
}

// Enough for the channel, a deque and the pools to grow.
static uw_status work_and_wait(void) {
    uw_status status = UW_OK;
    for (int i = 0; !status && i < 17; i++) status = uw_channel_try_send(growing, &i);
    for (int i = 0; !status && i < 3; i++) status = uw_fiber_spawn(idle, NULL, NULL);
    if (!status) status = uw_fiber_yield();
    return status ? status : receive();
}

static uw_status (*waits[])(void) = {receive,      send_for_long, select_either, sleep_for_long,
                                     await_event,  lock,          await_signal,  park_pinned,
                                     await_future, join_child,    work_and_wait};

static void *wait_until_stopped(void *wait) {
    uw_status status = (*(uw_status(**)(void))wait)();
    assert(status == UW_CANCELLED || status == UW_NO_MEMORY);
    assert(!is_cleaned_up);
    hoist(&ended);
    return NULL;
}

static void clean_up(void *unused) {
    (void)unused;
    is_cleaned_up = true;
    assert(uw_fiber_spawn(idle, NULL, NULL) == UW_CANCELLED);
    if (empty.id) MUST(uw_channel_free(empty));
    if (full.id) MUST(uw_channel_free(full));
    if (growing.id) MUST(uw_channel_free(growing));
    if (event.id) MUST(uw_event_free(event));
    if (token.id) MUST(uw_token_free(token));
    SAY("cleaned up");
}

static void note_break(void *unused) {
    (void)unused;
}

// The second argument is the number of workers. Returns false if memory ran out before any could start.
static bool start_waits(void) {
    if (!uw_atexit(clean_up, NULL).id) {
        SAY("cleaned up"); // there is nothing to
        return false;
    }
    use_workers((uint32_t)strtol(second_argument, NULL, 10));
    empty = uw_channel_new(sizeof(int), 0);
    full = uw_channel_new(sizeof(int), 0);
    growing = uw_channel_new(sizeof(int), UW_UNBOUNDED);
    event = uw_event_new();
    token = uw_token_new(UW_NO_TOKEN);
    if (!empty.id || !full.id || !growing.id || !event.id || !token.id) return false;
    MUST(uw_mutex_lock(&held));
    for (size_t i = 0; i < sizeof waits / sizeof *waits; i++) {
        uw_status status = uw_fiber_spawn(wait_until_stopped, &waits[i], NULL);
        assert(!status || status == UW_CANCELLED || status == UW_NO_MEMORY);
        if (!status) hoist(&begun);
    }
    return true;
}

static void expect_all_to_unwind(void) {
    MUST(uw_fibers_run(REGARDLESS));
    assert(height(&ended) == height(&begun));
}

CASE(unhandled) {
    if (start_waits()) uw_sleep(10 * MS, UW_NO_TOKEN);
}

CASE(handled) {
    MUST(uw_interrupt_install(note_break, NULL));
    if (!start_waits()) return;
    if (!uw_sleep(10 * MS, UW_NO_TOKEN)) uw_fibers_shutdown();
    expect_all_to_unwind();
}

CASE(shutting_down) {
    if (!start_waits()) return;
    uw_fibers_shutdown();
    expect_all_to_unwind();
}

static void *call_uw_exit(void *unused) {
    (void)unused;
    uw_exit(7);
}

static void *call_exit(void *unused) {
    (void)unused;
    exit(7);
}

static void join_one_that_exits(void *(*function)(void *)) {
    assert(start_waits());
    finish(start(function, NULL));
    assert(!"the join returned");
}

CASE(uw_exit_on_fiber) {
    join_one_that_exits(call_uw_exit);
}

CASE(exit_on_fiber) {
    join_one_that_exits(call_exit);
}

static int count; // under `guard`

static void *count_twice(void *unused) {
    for (int i = 0; i < 2; i++) {
        MUST(uw_mutex_lock(&guard));
        count++;
        MUST(uw_mutex_unlock(&guard));
    }
    return unused;
}

static pthread_t survivor;
static atomic_int is_exempt;

static void *count_regardless(void *unused) {
    MUST(uw_exempt_thread());
    hoist(&is_exempt);
    return count_twice(unused);
}

static void count_and_clean_up(void *unused) {
    count_twice(unused);
    if (given("exempt")) assert(!pthread_join(survivor, NULL) && count == 6);
    clean_up(unused);
}

CASE(contending) {
    use_workers(2);
    assert(uw_atexit(count_and_clean_up, NULL).id);
    if (given("exempt")) {
        survivor = start_thread(count_regardless, NULL);
        spin_until(&is_exempt, 1);
    } else {
        for (int i = 0; i < 2; i++) uw_fiber_spawn(count_twice, NULL, NULL);
    }
    count_twice(NULL);
}

// ---- Small enough to pin

static void *join_idle(void *unused) {
    uw_fiber child;
    if (!uw_fiber_spawn(idle, NULL, &child)) finish(child);
    assert(!is_cleaned_up);
    return unused;
}

CASE(returning) {
    use_workers(2);
    assert(uw_atexit(clean_up, NULL).id);
    MUST(uw_fiber_spawn(join_idle, NULL, NULL));
    UW_PROBE("main returns");
}

CASE(one_wait) {
    use_workers(1);
    assert(uw_atexit(clean_up, NULL).id);
    if (given("handled")) MUST(uw_interrupt_install(note_break, NULL));
    uw_fiber fiber;
    if (uw_fiber_spawn(park, NULL, &fiber)) return;
    if (!uw_sleep(10 * MS, UW_NO_TOKEN)) uw_fibers_shutdown();
    finish(fiber);
}
