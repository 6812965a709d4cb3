// Wakes from other threads. `message` is plain, so it races unless the wake carries it.
#include <pthread.h>

#include "../named.h"

static uw_loop loop;
static uw_event event;
static uw_token token;
static uw_waker wakers[2];
static int messages[2], received;
static atomic_int sent[2];
static pthread_t threads[2];

static void start(int index, void *(*function)(void *)) {
    pthread_create(&threads[index], NULL, function, (void *)(intptr_t)index);
}

static void *send(void *index) {
    messages[(intptr_t)index] = 1;
    uw_waker_wake(wakers[(intptr_t)index]);
    return NULL;
}

static int senders;

static bool receive(void *message) {
    received += *(int *)message;
    if (received == senders) uw_loop_quit(loop);
    return UW_KEEP;
}

// The loop is freed before the senders are joined, while one may still be waking it.
CASE(wake_against_park) {
    loop = uw_loop_new();
    senders = given("two") ? 2 : 1;
    if (given("busy")) MUST(uw_loop_set_busy_poll(loop, true));
    for (int i = 0; i < senders; i++) MUST(uw_loop_add_waker(loop, receive, &messages[i], &wakers[i], NULL));
    for (int i = 0; i < senders; i++) start(i, send);
    MUST(uw_loop_run(loop, UW_NO_TOKEN));
    MUST(uw_loop_free(loop));
    for (int i = 0; i < senders; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < senders; i++) uw_waker_drop(&wakers[i]);
}

static void *send_relaxed(void *index) {
    atomic_store_explicit(&sent[(intptr_t)index], 1, memory_order_relaxed);
    uw_waker_wake(wakers[0]);
    return NULL;
}

static bool quit_if_both(void *unused) {
    (void)unused;
    if (atomic_load_explicit(&sent[0], memory_order_relaxed) &&
        atomic_load_explicit(&sent[1], memory_order_relaxed))
        uw_loop_quit(loop);
    return UW_KEEP;
}

// If two wakes count as one, the run that follows has to see what came before both.
CASE(merged_wakes) {
    UW_SCOPED(uw_loop) own = loop = uw_loop_new();
    MUST(uw_loop_add_waker(loop, quit_if_both, NULL, &wakers[0], NULL));
    start(1, send_relaxed);
    send_relaxed(0);
    MUST(uw_loop_run(loop, UW_NO_TOKEN));
    pthread_join(threads[1], NULL);
    uw_waker_drop(&wakers[0]);
}

static void *wake_and_drop(void *index) {
    uw_waker_wake(wakers[(intptr_t)index]);
    uw_waker_drop(&wakers[(intptr_t)index]);
    uw_waker_drop(&wakers[(intptr_t)index]);
    return NULL;
}

CASE(waker_outlives_loop) {
    loop = uw_loop_new();
    MUST(uw_loop_add_waker(loop, receive, &messages[0], &wakers[0], NULL));
    wakers[1] = uw_waker_clone(wakers[0]);
    start(1, wake_and_drop);
    MUST(uw_loop_free(loop));
    wake_and_drop(0);
    pthread_join(threads[1], NULL);
    assert(!uw_resource_count());
}

static atomic_bool flag;

static void *end_wait(void *unused) {
    messages[0] = 1;
    if (given("event")) uw_event_signal(event);
    if (given("token")) uw_token_cancel(token);
    if (given("quit")) uw_loop_quit(loop);
    if (given("free")) uw_event_free(event);
    if (given("flag")) atomic_store_explicit(&flag, true, memory_order_release);
    return unused;
}

CASE(ended_from_afar) {
    UW_SCOPED(uw_loop) own = loop = uw_loop_new();
    UW_SCOPED(uw_token) parent = token = uw_token_new(UW_NO_TOKEN);
    UW_SCOPED(uw_token) child = uw_token_new(parent);
    event = uw_event_new();
    start(0, end_wait);
    uw_status status = given("quit")   ? uw_loop_run(loop, child)
                       : given("flag") ? uw_wait_flag(&flag, UW_FOREVER, child)
                                       : uw_wait_event(event, UW_FOREVER, child);
    assert(messages[0]);
    SAY(uw_status_name(status));
    if (!given("free")) uw_event_free(event);
    pthread_join(threads[0], NULL);
}

static void *pulse(void *unused) {
    uw_sleep(50 * MS, UW_NO_TOKEN);
    uw_event_signal(event);
    uw_event_reset(event);
    return unused;
}

CASE(signal_then_reset) {
    UW_SCOPED(uw_event) own = event = uw_event_new();
    start(0, pulse);
    MUST(uw_wait_event(event, UW_SECOND, UW_NO_TOKEN));
    pthread_join(threads[0], NULL);
}

static uw_source source;

static void *meddle(void *unused) {
    assert(uw_loop_add_defer(loop, say, "added", NULL) == UW_WRONG_CONTEXT);
    assert(uw_loop_run(loop, UW_NO_TOKEN) == UW_WRONG_CONTEXT && uw_loop_free(loop) == UW_WRONG_CONTEXT);
    assert(uw_source_remove(source) == UW_WRONG_CONTEXT && uw_watchdog_enable(UW_SECOND) == UW_WRONG_CONTEXT);
    assert(uw_loop_dispatch(uw_loop_default()) == UW_WRONG_CONTEXT);
    uw_yield();
    MUST(uw_loop_quit(loop));
    return unused;
}

static void start_meddler(void *unused) {
    (void)unused;
    start(0, meddle);
    pthread_join(threads[0], NULL);
}

CASE(wrong_thread) {
    UW_SCOPED(uw_loop) own = loop = uw_loop_new();
    MUST(uw_loop_add_defer(uw_loop_default(), say, "the default loop turned", NULL));
    MUST(uw_loop_add_defer(loop, start_meddler, NULL, &source));
    MUST(uw_loop_run(loop, UW_NO_TOKEN));
}

static void *get_default(void *index) {
    messages[(intptr_t)index] = (int)uw_loop_default().id;
    return NULL;
}

CASE(one_default_loop) {
    start(1, get_default);
    get_default(0);
    pthread_join(threads[1], NULL);
    assert(messages[0] == messages[1] && uw_resource_count() == 1);
}

static void *run_loop(void *unused) {
    MUST(uw_loop_run(loop, UW_NO_TOKEN));
    uw_waker_drop(&wakers[0]);
    return unused;
}

static bool quit_and_leave(void *unused) {
    (void)unused;
    uw_loop_quit(loop);
    return UW_REMOVE;
}

static void wake_first(void *unused) {
    (void)unused;
    uw_waker_wake(wakers[0]);
}

// What it frees there has to wait for the boot core.
CASE(on_another_core) {
    UW_SCOPED(uw_loop) own = loop = uw_loop_new();
    MUST(uw_loop_add_waker(loop, quit_and_leave, NULL, &wakers[0], NULL));
    MUST(uw_loop_add_timeout(loop, 3 * MS, wake_first, NULL, NULL));
    start(0, run_loop);
    pthread_join(threads[0], NULL);
}
