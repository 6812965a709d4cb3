// Ops between threads. Each request is on the heap, and is freed as soon as its completion is taken.
#include "cast.h"

static struct worker workers[2];
static uw_machine client;
static int outstanding, answers, cancellations;

static void collect(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_COMPLETIONS) {
        assert(op->status || request_of(op)->answer == 21);
        assert(op->status == UW_OK || op->status == UW_CANCELLED || op->status == UW_NOT_FOUND);
        answers += op->status == UW_OK;
        cancellations += op->status == UW_CANCELLED;
        free(op);
        if (!--outstanding) uw_machine_close(self);
    }
}

static void set_up(tick_function *tick_client, tick_function *tick_server) {
    workers[0] = new_worker(SPEC("server", tick_server, NULL));
    client = uw_machine_new_app(uw_loop_default(), SPEC("client", tick_client, NULL));
}

static uw_op *ask(void) {
    struct request *request = new_request("read");
    outstanding++;
    submit(client, request, workers[0].machine);
    return &request->op;
}

static void finish(void) {
    await_end(client);
    stop(&workers[0]);
}

// For the small cases, which are searched in full: the server's thread takes one turn, and main the rest.
static void *take_one_turn(void *unused) {
    MUST(uw_loop_dispatch(workers[0].loop));
    return unused;
}

static void start_one_turn(void) {
    pthread_create(&workers[0].thread, NULL, take_one_turn, NULL);
}

static void finish_by_hand(void) {
    pthread_join(workers[0].thread, NULL);
    settle(workers[0].loop);
    await_end(client);
    MUST(uw_machine_free(workers[0].machine));
    MUST(uw_loop_free(workers[0].loop));
}

static void answer_and_quit(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_SUBMISSIONS) {
        request_of(op)->answer = request_of(op)->question + 1;
        MUST(uw_op_complete(self, op, UW_OK));
        uw_loop_quit(workers[0].loop);
    }
}

static void *run_until_quit(void *unused) {
    MUST(uw_loop_run(workers[0].loop, UW_NO_TOKEN));
    return unused;
}

CASE(submit_wakes) {
    set_up(collect, answer_and_quit);
    settle(workers[0].loop);
    pthread_create(&workers[0].thread, NULL, run_until_quit, NULL);
    ask();
    finish_by_hand();
    assert(answers == 1);
}

CASE(completion_wakes) {
    set_up(collect, answer);
    ask();
    start_one_turn();
    await_end(client);
    finish_by_hand();
    assert(answers == 1);
}

static int taken;

static void answer_in_order(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_SUBMISSIONS) {
        assert(op->id > (uint64_t)taken);
        taken = (int)op->id;
        request_of(op)->answer = 21;
        MUST(uw_op_complete(self, op, UW_OK));
    }
}

CASE(order) {
    set_up(collect, answer_in_order);
    start(&workers[0]);
    for (int i = 0; i < 6; i++) ask();
    finish();
    assert(answers == 6);
}

static uw_op *held;

static void *complete_held(void *unused) {
    request_of(held)->answer = 21;
    MUST(uw_op_complete(workers[0].machine, held, UW_OK));
    return unused;
}

CASE(cancel_crosses_completion) {
    set_up(collect, hold);
    held = ask();
    settle(workers[0].loop);
    pthread_create(&workers[0].thread, NULL, complete_held, NULL);
    MUST(uw_op_cancel(client, &request_of(held)->op));
    await_end(client);
    finish_by_hand();
    assert(answers == 1);
}

CASE(cancel_crosses_take) {
    set_up(collect, given("holds") ? hold : answer);
    uw_op *op = ask();
    start_one_turn();
    MUST(uw_op_cancel(client, op));
    finish_by_hand();
    assert(answers + cancellations == 1);
}

static void relay(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_SUBMISSIONS) MUST(uw_op_forward(self, op, workers[1].machine));
}

static void cancel_if_pending(void *op) {
    if (outstanding) MUST(uw_op_cancel(client, op));
}

CASE(cancel_over_two_hops) {
    set_up(collect, relay);
    workers[1] = new_worker(SPEC("far server", given("holds") ? hold : answer, NULL));
    uw_op *op = ask();
    for (int i = 0; i < 2; i++) start(&workers[i]);
    MUST(uw_loop_add_defer(uw_loop_default(), cancel_if_pending, op, NULL));
    finish();
    stop(&workers[1]);
    assert(answers + cancellations == 1);
}

CASE(close_crosses_submit) {
    set_up(collect, given("holds") ? hold : answer);
    uw_machine_close(workers[0].machine);
    start_one_turn();
    ask();
    finish_by_hand();
    assert(!outstanding);
}

CASE(both_close) {
    set_up(collect, hold);
    start(&workers[0]);
    for (int i = 0; i < 2; i++) ask();
    uw_machine_close(workers[0].machine);
    for (int i = 0; i < 2; i++) ask();
    MUST(uw_machine_free(client));
    join(&workers[0]);
    assert(!outstanding && !answers);
}

static atomic_int level;
static int heard;

static void listen(uw_machine self, void *state) {
    if (uw_op_take(self, UW_NOTIFICATIONS)) heard = atomic_load_explicit(&level, memory_order_relaxed);
    if (heard == 2) uw_loop_quit(uw_loop_default());
    collect(self, state);
}

static void *ring_twice(void *unused) {
    for (int i = 1; i <= 2; i++) {
        atomic_store_explicit(&level, i, memory_order_relaxed);
        MUST(uw_op_notify(workers[0].machine, held));
    }
    return unused;
}

// If the second ring merges with the first, the one notification has to carry both.
CASE(doorbells) {
    set_up(listen, hold);
    held = ask();
    settle(workers[0].loop);
    pthread_create(&workers[0].thread, NULL, ring_twice, NULL);
    MUST(uw_loop_run(uw_loop_default(), UW_NO_TOKEN));
    MUST(uw_op_cancel(client, held));
    finish_by_hand();
}

static void ring_and_send_home(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_SUBMISSIONS) {
        MUST(uw_op_notify(self, op));
        MUST(uw_op_forward(self, op, workers[1].machine));
    }
}

// The completion comes from the client's own loop, and so can pass the doorbell.
CASE(completion_passes_doorbell) {
    set_up(collect, ring_and_send_home);
    workers[1].machine = uw_machine_new_platform(uw_loop_default(), SPEC("neighbour", answer, NULL));
    ask();
    start(&workers[0]);
    finish();
    MUST(uw_machine_free(workers[1].machine));
    assert(answers == 1);
}

static bool close_if_finished(void *op) {
    if (!uw_op_is_pending(op)) uw_machine_close(client);
    return UW_KEEP;
}

static void ring_and_answer(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_SUBMISSIONS) {
        for (int i = 0; i < 2; i++) MUST(uw_op_notify(self, op));
        request_of(op)->answer = 21;
        MUST(uw_op_complete(self, op, UW_OK));
    }
}

CASE(op_with_waker) {
    set_up(report, ring_and_answer);
    struct request request = REQUEST("awaited");
    MUST(uw_loop_add_waker(uw_loop_default(), close_if_finished, &request, &request.op.waker, NULL));
    start(&workers[0]);
    submit(client, &request, workers[0].machine);
    finish();
    assert(request.answer == 21);
    uw_waker_drop(&request.op.waker);
}

static uw_waker waker;

static void close_if_told(uw_machine self, void *state) {
    (void)state;
    if (atomic_load_explicit(&level, memory_order_relaxed)) uw_machine_close(self);
}

static void tell(void *unused) {
    (void)unused;
    atomic_store_explicit(&level, 1, memory_order_relaxed);
    if (given("waker"))
        uw_waker_wake(waker);
    else
        uw_machine_wake(client);
}

static void *tell_from_thread(void *unused) {
    tell(unused);
    return NULL;
}

static void set_up_sleeper(void) {
    client = uw_machine_new_app(uw_loop_default(), SPEC("sleeper", close_if_told, NULL));
    if (given("waker")) waker = uw_machine_waker(client);
}

// The machine may have gone by the time of the wake.
CASE(wake) {
    set_up_sleeper();
    pthread_create(&workers[0].thread, NULL, tell_from_thread, NULL);
    await_end(client);
    pthread_join(workers[0].thread, NULL);
    uw_waker_drop(&waker);
}

CASE(wake_from_handler) {
    UW_SCOPED(uw_token) detached = uw_token_new_detached();
    set_up_sleeper();
    MUST(uw_interrupt_install(tell, NULL));
    MUST(uw_machine_run(client, UW_FOREVER, detached));
    uw_waker_drop(&waker);
}

static void *submit_and_turn(void *unused) {
    struct request *request = new_request("read");
    outstanding++;
    submit(workers[0].machine, request, UW_DEFAULT_MACHINE);
    MUST(uw_loop_dispatch(workers[0].loop));
    return unused;
}

// Ops stay pending from one thread's use of the loop to the next one's.
CASE(loop_changes_hands) {
    workers[0] = new_worker(SPEC("client", collect, NULL));
    uw_machine server = uw_machine_new_platform(workers[0].loop, SPEC("server", hold, NULL));
    for (int i = 0; i < 3; i++) {
        pthread_create(&workers[0].thread, NULL, submit_and_turn, NULL);
        pthread_join(workers[0].thread, NULL);
    }
    MUST(uw_machine_free(server));
    MUST(uw_loop_free(workers[0].loop));
    assert(cancellations == 3);
}

static void turn_other_loop(uw_machine self, void *state) {
    settle(workers[0].loop);
    collect(self, state);
}

CASE(two_loops_on_a_thread) {
    set_up(turn_other_loop, ring_and_answer);
    ask();
    MUST(uw_op_cancel(client, ask()));
    await_end(client);
    MUST(uw_machine_free(workers[0].machine));
    MUST(uw_loop_free(workers[0].loop));
    assert(answers == 1 && cancellations == 1);
}
