// Another thread fires a task's waker, and drops it, while the loop's thread does something else to that
// task.
#include <pthread.h>

#include "probe.h"

static struct record record = {.keeps_waker = true};
static int payload;

static void *wake_and_drop(void *waker) {
    uw_waker_wake(*(uw_waker *)waker);
    uw_waker_drop(waker);
    return NULL;
}

static pthread_t start(void *(*function)(void *)) {
    pthread_t thread;
    set_up(1);
    spawn(&record);
    turn();
    pthread_create(&thread, NULL, function, &record.waker);
    return thread;
}

// A slot that came back twice, or never, would show here. The heap checks itself.
static void finish(pthread_t thread) {
    uw_claim first, second;
    pthread_join(thread, NULL);
    assert(record.drops == 1);
    if (slab.id) {
        MUST(uw_slab_claim(slab, &first));
        assert(uw_slab_claim(slab, &second) == UW_FULL);
        MUST(uw_claim_release(first));
    }
    tear_down();
    assert(uw_resource_count() == 0);
}

static void *send_payload(void *waker) {
    payload = 42;
    return wake_and_drop(waker);
}

static void check_payload(struct record *polled, uw_waker waker) {
    (void)waker;
    assert(polled->polls == 1 || payload == 42);
}

CASE(parking) {
    record.finishes_at = 2;
    record.on_poll = check_payload;
    pthread_t thread = start(send_payload);
    MUST(uw_block_on(loop, await_record, &record));
    finish(thread);
}

CASE(spinning) {
    record.finishes_at = 2;
    record.on_poll = check_payload;
    pthread_t thread = start(send_payload);
    MUST(uw_loop_set_busy_poll(loop, true));
    MUST(uw_block_on(loop, await_record, &record));
    finish(thread);
}

CASE(completion) {
    record.finishes_at = 2;
    record.on_poll = wake_self;
    pthread_t thread = start(wake_and_drop);
    turn();
    MUST(uw_task_join(record.task, NULL, NO_WAKER));
    turn();
    assert(record.polls == 2 && record.output_drops == 1);
    finish(thread);
}

CASE(aborting) {
    pthread_t thread = start(wake_and_drop);
    MUST(uw_task_abort(record.task));
    turn();
    assert(uw_task_join(record.task, NULL, NO_WAKER) == UW_CANCELLED);
    turn();
    assert(record.polls == 1);
    finish(thread);
}

// Either thread may let go last.
CASE(detaching) {
    record.finishes_at = 1;
    pthread_t thread = start(wake_and_drop);
    MUST(uw_task_detach(record.task));
    turn();
    assert(record.output_drops == 1);
    finish(thread);
}

CASE(loop_freed) {
    pthread_t thread = start(wake_and_drop);
    tear_down();
    assert(uw_task_join(record.task, NULL, NO_WAKER) == UW_CANCELLED);
    assert(uw_task_join(record.task, NULL, NO_WAKER) == UW_STALE_HANDLE);
    pthread_join(thread, NULL);
    assert(record.polls == 1 && record.drops == 1 && uw_resource_count() == 0);
}

// The slot is free only once the other thread has dropped its waker, and so its wake cannot reach the next
// task.
CASE(reuse) {
    struct record next = {0};
    record.finishes_at = 1;
    pthread_t thread = start(wake_and_drop);
    MUST(uw_task_detach(record.task));
    bool has_spawned = !try_spawn(&next);
    turn();
    pthread_join(thread, NULL);
    if (!has_spawned) spawn(&next);
    turn();
    turn();
    assert(next.polls == 1);
    MUST(uw_task_detach(next.task));
    tear_down();
}

static atomic_int sent;

static void *count_and_wake(void *waker) {
    atomic_fetch_add_explicit(&sent, 1, memory_order_relaxed);
    return wake_and_drop(waker);
}

static uw_status await_two(void *state, uw_waker waker) {
    static uw_waker clones[2];
    pthread_t *threads = state;
    for (int i = 0; !record.polls && i < 2; i++) {
        clones[i] = uw_waker_clone(waker);
        pthread_create(&threads[i], NULL, count_and_wake, &clones[i]);
    }
    record.polls++;
    return atomic_load_explicit(&sent, memory_order_relaxed) == 2 ? UW_OK : UW_PENDING;
}

CASE(two_wakes) {
    pthread_t threads[2];
    set_up(1);
    MUST(uw_block_on(loop, await_two, threads));
    tear_down();
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}

static void *wake_and_shut_down(void *waker) {
    wake_and_drop(waker);
    payload = 42;
    MUST(uw_token_cancel(uw_token_root()));
    return NULL;
}

static uw_status await_shutdown(void *interest, uw_waker waker) {
    return uw_poll_token(interest, UW_NO_TOKEN, waker);
}

CASE(shutting_down) {
    uw_interest interest = {0};
    pthread_t thread = start(wake_and_shut_down);
    assert(uw_block_on(loop, await_shutdown, &interest) == UW_CANCELLED);
    assert(payload == 42);
    MUST(uw_task_abort_all(loop));
    MUST(uw_task_detach(record.task));
    finish(thread);
}

static uw_event event;

static void *signal_event(void *unused) {
    MUST(uw_event_signal(event));
    return unused;
}

static uw_status await_event(void *interest, uw_waker waker) {
    return uw_poll_event(interest, event, waker);
}

CASE(signal_against_abort) {
    static const uw_task_type type = {.size = sizeof(uw_interest), .poll = await_event};
    pthread_t thread;
    set_up(1);
    event = uw_event_new();
    MUST(uw_task_spawn(loop, &type, NULL, NULL));
    pthread_create(&thread, NULL, signal_event, NULL);
    turn();
    tear_down();
    pthread_join(thread, NULL);
    MUST(uw_event_free(event));
}

static void *use_from_afar(void *unused) {
    uw_task task;
    SHOW("spawn", uw_task_spawn(loop, &probe_type, NULL, &task));
    SHOW("slab spawn", uw_slab_spawn(slab, &probe_type, NULL, &task));
    SHOW("join", uw_task_join(record.task, NULL, NO_WAKER));
    SHOW("abort", uw_task_abort(record.task));
    SHOW("detach", uw_task_detach(record.task));
    SHOW("abort all", uw_task_abort_all(loop));
    SHOW("slab free", uw_slab_free(slab));
    return unused;
}

static void call_from_afar(struct record *polled, uw_waker waker) {
    (void)polled, (void)waker;
    pthread_t thread;
    pthread_create(&thread, NULL, use_from_afar, NULL);
    pthread_join(thread, NULL);
}

CASE(wrong_thread) {
    record = (struct record){.finishes_at = 1, .on_poll = call_from_afar};
    set_up(2);
    spawn(&record);
    MUST(uw_block_on(loop, await_record, &record));
    tear_down();
}
