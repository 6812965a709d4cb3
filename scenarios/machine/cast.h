// The machines that these programs have in common, and loops on other threads for them.
#pragma once

#include <pthread.h>
#include <stdlib.h>

#include "../named.h"

#define SPEC(label, function, data) (&(uw_machine_spec){.name = (label), .tick = (function), .state = (data)})
#define EACH(op, self, queue) for (uw_op * op; (op = uw_op_take((self), (queue)));) // NOLINT(*-parentheses)

// Its members are plain, so they race unless the op carries them.
struct request {
    uw_op op;
    int question, answer;
};

#define REQUEST(label) ((struct request){.op = {.name = (label)}, .question = 20})

static inline struct request *request_of(uw_op *op) {
    return UW_OP_OWNER(op, struct request);
}

static inline struct request *new_request(const char *name) {
    struct request *request = malloc(sizeof *request);
    *request = REQUEST(name);
    return request;
}

static inline void submit(uw_machine self, void *op, uw_machine destination) {
    MUST(uw_op_submit(self, op, destination, NULL));
}

// For a machine whose port the case works by hand.
static inline void stand_by(uw_machine self, void *state) {
    (void)self, (void)state;
}

static inline void answer(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_SUBMISSIONS) {
        request_of(op)->answer = request_of(op)->question + 1;
        MUST(uw_op_complete(self, op, UW_OK));
    }
}

static inline void hold(uw_machine self, void *state) {
    (void)state;
    while (uw_op_take(self, UW_SUBMISSIONS)) continue;
    EACH(op, self, UW_CANCELLATIONS) MUST(uw_op_complete(self, op, UW_CANCELLED));
}

static inline void report(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_NOTIFICATIONS) uw_printf("%s: rung\n", op->name);
    EACH(op, self, UW_COMPLETIONS) SHOW(op->name, op->status);
}

static inline void close_when_answered(uw_machine self, void *state) {
    (void)state;
    if (uw_op_take(self, UW_COMPLETIONS)) uw_machine_close(self);
}

static inline void await_end(uw_machine machine) {
    MUST(uw_machine_run(machine, UW_FOREVER, UW_NO_TOKEN));
}

// More turns than any case's traffic needs.
static inline void settle(uw_loop loop) {
    for (int turn = 0; turn < 12; turn++) MUST(uw_loop_dispatch(loop));
}

// The two roots of the default loop.
struct roots {
    uw_loop loop;
    uw_machine app, platform;
};

typedef void tick_function(uw_machine self, void *state);

static inline struct roots new_roots(tick_function *tick_app, tick_function *tick_platform) {
    uw_loop loop = uw_loop_default();
    uw_machine platform = uw_machine_new_platform(loop, SPEC("server", tick_platform, NULL));
    return (struct roots){loop, uw_machine_new_app(loop, SPEC("client", tick_app, NULL)), platform};
}

// A thread that runs one machine until that has gone.
struct worker {
    uw_loop loop;
    uw_machine machine;
    pthread_t thread;
};

static inline struct worker new_worker(const uw_machine_spec *spec) {
    uw_loop loop = uw_loop_new();
    return (struct worker){.loop = loop, .machine = uw_machine_new_app(loop, spec)};
}

static inline void *work(void *worker) {
    await_end(((struct worker *)worker)->machine);
    return NULL;
}

static inline void start(struct worker *worker) {
    pthread_create(&worker->thread, NULL, work, worker);
}

static inline void join(const struct worker *worker) {
    pthread_join(worker->thread, NULL);
    MUST(uw_loop_free(worker->loop));
}

static inline void stop(const struct worker *worker) {
    uw_machine_close(worker->machine);
    join(worker);
}
