// Real threads against each other. What they share is plain memory, so a missing ordering is a race that
// the thread sanitizer reports, and a lost wake is a hang.
#include "linux_case.h"

enum { WORKERS = 3, ROUNDS = 1500 };

static struct worker {
    uw_waker waker;
    uw_event answered, request;
    uw_token token;
    int asked, answer;
} workers[WORKERS];

static int finished;
static struct keys keys;
static uw_source key_source;

// The loop keeps moving between its futex and epoll, with wakes on their way.
static bool answer(void *data) {
    struct worker *worker = data;
    worker->answer = worker->asked;
    if (worker->asked == ROUNDS && ++finished == WORKERS) quit_default_loop(NULL);
    if (worker->asked % 5 == 0) {
        if (uw_source_remove(key_source) == UW_STALE_HANDLE)
            key_source = watch_keys(uw_loop_default(), &keys);
    }
    OK(worker->token.id != UW_NO_TOKEN.id ? uw_token_cancel(worker->token)
                                          : uw_event_signal(worker->answered));
    return UW_KEEP;
}

THREAD(ask) {
    struct worker *worker = argument;
    for (int round = 1; round <= ROUNDS; round++) {
        UW_SCOPED(uw_token) parent = uw_token_new(UW_NO_TOKEN), child = uw_token_new(parent);
        UW_SCOPED(uw_waker) clone = uw_waker_clone(worker->waker);
        worker->token = round % 3 ? UW_NO_TOKEN : parent;
        worker->asked = round;
        OK(uw_event_reset(worker->answered));
        if (round % 2)
            uw_waker_wake(clone);
        else
            OK(uw_event_signal(worker->request));
        assert(uw_wait_event(worker->answered, UW_FOREVER, child) == (round % 3 ? UW_OK : UW_CANCELLED));
        assert(worker->answer == round);
    }
    uw_waker_drop(&worker->waker);
    return NULL;
}

CASE(wakers_events_and_tokens_carry_memory, passes) {
    pthread_t threads[WORKERS];
    pipe_to_input();
    for (int i = 0; i < WORKERS; i++) {
        struct worker *worker = &workers[i];
        *worker = (struct worker){.answered = uw_event_new(), .request = uw_event_new()};
        OK(uw_loop_add_waker(uw_loop_default(), answer, worker, &worker->waker, NULL));
        OK(uw_loop_add_event(uw_loop_default(), worker->request, answer, worker, NULL));
        threads[i] = spawn(ask, worker);
    }
    OK(uw_loop_run(uw_loop_default(), UW_NO_TOKEN));
    for (int i = 0; i < WORKERS; i++) {
        join(threads[i]);
        OK(uw_event_free(workers[i].answered));
        OK(uw_event_free(workers[i].request));
    }
}

static atomic_bool loop_is_gone;

THREAD(fire_until_it_is_gone) {
    while (!loop_is_gone) uw_waker_wake(*(uw_waker *)argument), sched_yield();
    uw_waker_wake(*(uw_waker *)argument);
    uw_waker_drop(argument);
    return NULL;
}

static bool quit(void *loop) {
    OK(uw_loop_quit(*(uw_loop *)loop));
    return UW_KEEP;
}

CASE(a_loop_is_freed_under_fire, passes) {
    pipe_to_input();
    for (int round = 0; round < 100; round++) {
        uw_loop loop = uw_loop_new();
        uw_waker waker;
        OK(uw_loop_add_waker(loop, quit, &loop, &waker, NULL));
        if (round % 2) watch_keys(loop, &keys);
        loop_is_gone = false;
        pthread_t thread = spawn(fire_until_it_is_gone, &waker);
        OK(uw_loop_run(loop, UW_NO_TOKEN));
        OK(uw_loop_free(loop));
        loop_is_gone = true;
        join(thread);
    }
    assert(uw_resource_count() == 0);
}

static const uw_guid wanted = {.data1 = 1}, unwanted = {.data1 = 1, .data4 = {[7] = 1}};
static int interfaces[ROUNDS];
static pthread_barrier_t all_are_watching;

struct listener {
    uw_loop loop;
    int count;
};

static bool expect_next(void *interface, void *data) {
    struct listener *listener = data;
    assert(interface == &interfaces[listener->count] && *(int *)interface == listener->count + 1);
    if (++listener->count == ROUNDS) OK(uw_loop_quit(listener->loop));
    return UW_KEEP;
}

THREAD(listen_for_all) {
    struct listener listener = {.loop = uw_loop_new()};
    if (argument) watch_keys(listener.loop, argument);
    OK(uw_loop_add_protocol(listener.loop, &wanted, expect_next, &listener, NULL));
    pthread_barrier_wait(&all_are_watching);
    OK(uw_loop_run(listener.loop, UW_NO_TOKEN));
    OK(uw_loop_free(listener.loop));
    return NULL;
}

CASE(installs_reach_every_loop_in_order, passes) {
    static uw_protocol installed[ROUNDS];
    pipe_to_input();
    pthread_barrier_init(&all_are_watching, NULL, 3);
    UW_SCOPED(uw_protocol) too_early = uw_protocol_install(&wanted, NULL);
    pthread_t threads[] = {spawn(listen_for_all, NULL), spawn(listen_for_all, &keys)};
    pthread_barrier_wait(&all_are_watching);
    for (int i = 0; i < ROUNDS; i++) {
        UW_SCOPED(uw_protocol) other = uw_protocol_install(&unwanted, NULL);
        interfaces[i] = i + 1;
        installed[i] = uw_protocol_install(&wanted, &interfaces[i]);
        if (i % 16 == 0) usleep(100); // so that they park
    }
    join(threads[0]);
    join(threads[1]);
    for (int i = 0; i < ROUNDS; i++) OK(uw_protocol_uninstall(installed[i]));
}

CASE(what_is_uninstalled_first_is_never_seen, passes) {
    struct listener listeners[40] = {0}; // more than one poll reports
    for (int i = 0; i < 40; i++)
        OK(uw_loop_add_protocol(uw_loop_default(), &wanted, expect_next, &listeners[i], NULL));
    uw_protocol gone = uw_protocol_install(&wanted, NULL);
    interfaces[0] = 1;
    UW_SCOPED(uw_protocol) kept = uw_protocol_install(&wanted, &interfaces[0]);
    OK(uw_protocol_uninstall(gone));
    for (int turn = 0; turn < 4; turn++) uw_yield();
    for (int i = 0; i < 40; i++) assert(listeners[i].count == 1);
}
