// A task awaits the other models, and they it.
#include <pthread.h>

#include "probe.h"

static uw_machine app, server;

struct request {
    uw_op op;
    int answer;
    bool has_begun;
};

// It answers at once, or with `hold` only when it is cancelled.
static void tick_server(uw_machine self, void *state) {
    (void)state;
    for (uw_op *op; (op = uw_op_take(self, UW_SUBMISSIONS));) {
        UW_OP_OWNER(op, struct request)->answer = 42;
        if (!given("hold")) MUST(uw_op_complete(self, op, UW_OK));
    }
    for (uw_op *op; (op = uw_op_take(self, UW_CANCELLATIONS));) MUST(uw_op_complete(self, op, UW_CANCELLED));
}

static uw_status poll_request(void *state, uw_waker waker) {
    struct request *request = state;
    if (!request->has_begun) {
        request->has_begun = true;
        request->op = (uw_op){.name = "ask", .waker = waker};
        MUST(uw_op_submit(app, &request->op, server, NULL));
    }
    return uw_op_is_pending(&request->op) ? UW_PENDING : request->op.status;
}

static void drop_request(void *state) {
    uw_op_cancel(app, &((struct request *)state)->op);
}

static void *run_server(void *unused) {
    MUST(uw_machine_run(server, UW_FOREVER, UW_NO_TOKEN));
    return unused;
}

CASE(op) {
    static const uw_task_type type = {
        .size = sizeof(struct request), .poll = poll_request, .drop = drop_request};
    struct request request = {0};
    pthread_t thread;
    uw_loop far = uw_loop_new();
    set_up(1);
    app = uw_machine_new_app(loop, &(uw_machine_spec){.name = "client"});
    server = uw_machine_new_app(far, &(uw_machine_spec){.name = "server", .tick = tick_server});
    pthread_create(&thread, NULL, run_server, NULL);
    if (given("hold")) {
        MUST(uw_task_spawn(loop, &type, NULL, NULL));
        turn();
        MUST(uw_task_abort_all(loop));
    } else {
        MUST(uw_block_on(loop, poll_request, &request));
        assert(request.answer == 42);
    }
    MUST(uw_machine_free(app));
    MUST(uw_machine_close(server));
    pthread_join(thread, NULL);
    MUST(uw_loop_free(far));
    tear_down();
    assert(uw_resource_count() == 0);
}

static void tick_joiner(uw_machine self, void *record) {
    UW_SCOPED(uw_waker) waker = uw_machine_waker(self);
    uw_status status = await_record(record, waker);
    if (status == UW_PENDING) return;
    SHOW("the machine joins", status);
    MUST(uw_machine_close(self));
}

CASE(machine_joins) {
    struct record record = {.finishes_at = 3, .on_poll = wake_self};
    set_up(1);
    spawn(&record);
    app = uw_machine_new_app(loop, &(uw_machine_spec){.tick = tick_joiner, .state = &record});
    MUST(uw_machine_run(app, UW_FOREVER, UW_NO_TOKEN));
    tear_down();
}

static uw_endpoint requests, answers;

static void *serve_request(void *unused) {
    uw_message request;
    MUST(uw_endpoint_receive(requests, &request, UW_FOREVER, UW_NO_TOKEN));
    MUST(uw_send(request.capabilities[0], &(uw_message){.word_count = 1, .words = {request.words[0] * 2}}));
    return unused;
}

static uw_status await_answer(void *interest, uw_waker waker) {
    uw_message answer;
    uw_status status = uw_poll_endpoint(interest, answers, &answer, waker);
    assert(status || answer.words[0] == 42);
    return status;
}

CASE(reply) {
    static uw_program program;
    uw_interest interest = {0};
    pthread_t thread;
    set_up(1);
    requests = uw_endpoint_new(1);
    answers = uw_endpoint_new(1);
    uw_continuation continuation = uw_continuation_new(loop);
    uw_slot result = uw_program_word(&program, 0);
    uw_program_call(&program, uw_program_capability(&program, uw_endpoint_capability(requests)),
                    UW_SLOTS(uw_program_word(&program, 21)), UW_SLOTS(result));
    uw_program_send(&program, uw_program_capability(&program, uw_endpoint_capability(answers)),
                    UW_SLOTS(result));
    MUST(uw_continuation_load(continuation, uw_program_code(&program)));
    pthread_create(&thread, NULL, serve_request, NULL);
    MUST(uw_block_on(loop, await_answer, &interest));
    pthread_join(thread, NULL);
    MUST(uw_continuation_free(continuation));
    MUST(uw_endpoint_free(requests));
    MUST(uw_endpoint_free(answers));
    tear_down();
}
