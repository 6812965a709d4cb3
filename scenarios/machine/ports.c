// Ops between the machines of one loop.
#include "cast.h"

CASE(one_shot) {
    struct roots roots = new_roots(close_when_answered, answer);
    struct request request = REQUEST("sum");
    submit(roots.app, &request, roots.platform);
    assert(uw_op_is_pending(&request.op) && request.op.source.id == roots.app.id);
    assert(uw_op_submit(roots.app, &request.op, roots.platform, NULL) == UW_BUSY);
    await_end(roots.app);
    assert(!uw_op_is_pending(&request.op) && request.op.status == UW_OK && request.answer == 21);
    MUST(uw_machine_free(roots.platform));
}

static void ask_again(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_COMPLETIONS) {
        request_of(op)->question = request_of(op)->answer;
        if (request_of(op)->answer == 30)
            uw_machine_close(self);
        else
            MUST(uw_op_submit(self, op, UW_DEFAULT_MACHINE, op));
    }
}

// Only ticks make work here, so a loop that parked on any would never wake.
CASE(rally) {
    struct roots roots = new_roots(ask_again, answer);
    struct request request = REQUEST("ball");
    submit(roots.app, &request, UW_DEFAULT_MACHINE);
    uint64_t first = request.op.id;
    await_end(roots.app);
    assert(request.answer == 30 && request.op.trace_id == first && request.op.parent_id == request.op.id - 1);
    MUST(uw_machine_free(roots.platform));
}

CASE(order) {
    enum { COUNT = 2000 };
    static struct request requests[COUNT];
    struct roots roots = new_roots(stand_by, stand_by);
    for (int i = 0; i < COUNT; i++) submit(roots.app, &requests[i], roots.platform);
    int misplaced = 0; // counted, so that the simulator's own check of the order comes first
    for (int i = 0; i < COUNT; i++)
        misplaced += uw_op_take(roots.platform, UW_SUBMISSIONS) != &requests[i].op;
    assert(!misplaced);
    for (int i = 0; i < COUNT; i++) MUST(uw_op_cancel(roots.app, &requests[i * 7 % COUNT].op));
    for (int i = 0; i < COUNT; i++) MUST(uw_op_notify(roots.platform, &requests[i * 11 % COUNT].op));
    for (int i = 0; i < COUNT; i++) {
        assert(uw_op_take(roots.platform, UW_CANCELLATIONS) == &requests[i * 7 % COUNT].op);
        assert(uw_op_take(roots.app, UW_NOTIFICATIONS) == &requests[i * 11 % COUNT].op);
    }
    for (int i = COUNT; i--;) MUST(uw_op_complete(roots.platform, &requests[i].op, UW_OK));
    for (int i = COUNT; i--;) assert(uw_op_take(roots.app, UW_COMPLETIONS) == &requests[i].op);
    for (int i = 1; i < COUNT; i++) assert(requests[i].op.id > requests[i - 1].op.id);
    MUST(uw_machine_free(roots.platform));
}

CASE(standing) {
    struct roots roots = new_roots(report, hold);
    struct request request = REQUEST("listen");
    submit(roots.app, &request, roots.platform);
    settle(roots.loop);
    for (int i = 0; i < 3; i++) {
        MUST(uw_op_notify(roots.platform, &request.op));
        settle(roots.loop);
        assert(uw_op_is_pending(&request.op));
    }
    MUST(uw_machine_free(roots.platform));
}

CASE(merged_doorbells) {
    struct roots roots = new_roots(report, hold);
    struct request requests[] = {REQUEST("first"), REQUEST("middle"), REQUEST("last")};
    for (int i = 0; i < 3; i++) submit(roots.app, &requests[i], roots.platform);
    settle(roots.loop);
    for (const char *ring = "012210"; *ring; ring++)
        MUST(uw_op_notify(roots.platform, &requests[*ring - '0'].op));
    settle(roots.loop);
    SAY("alone in the queue");
    for (int i = 0; i < 2; i++) MUST(uw_op_notify(roots.platform, &requests[1].op));
    settle(roots.loop);
    SAY("a completion stands for a doorbell");
    for (int i = 0; i < 3; i++) MUST(uw_op_notify(roots.platform, &requests[i].op));
    MUST(uw_op_complete(roots.platform, &requests[1].op, UW_OK));
    assert(uw_op_take(roots.app, UW_COMPLETIONS) == &requests[1].op);
    settle(roots.loop);
    MUST(uw_machine_free(roots.platform));
}

static void answer_and_report(uw_machine self, void *state) {
    answer(self, state);
    report(self, state);
}

CASE(default_route) {
    struct roots roots = new_roots(answer_and_report, answer_and_report);
    struct request down = REQUEST("to the platform"), up = REQUEST("to the app");
    submit(roots.app, &down, UW_DEFAULT_MACHINE);
    settle(roots.loop);
    submit(roots.platform, &up, UW_DEFAULT_MACHINE);
    settle(roots.loop);
    assert(down.op.destination.id == roots.platform.id && up.op.destination.id == roots.app.id);
    MUST(uw_machine_free(roots.app));
    submit(roots.platform, &up, UW_DEFAULT_MACHINE);
    MUST(uw_machine_free(roots.platform));
}

static void try_destination(struct roots roots, const char *name, uw_machine destination) {
    struct request request = REQUEST(name);
    submit(roots.app, &request, destination);
    settle(roots.loop);
}

CASE(destinations) {
    struct roots roots = new_roots(answer_and_report, NULL);
    uw_machine stale = uw_machine_new_child(roots.platform, SPEC("stale", answer, NULL));
    try_destination(roots, "live", stale);
    MUST(uw_machine_free(stale));
    uw_machine closing = uw_machine_new_child(roots.platform, SPEC("closing", stand_by, NULL));
    try_destination(roots, "stale", stale);
    try_destination(roots, "zeroed", (uw_machine){0});
    try_destination(roots, "unknown", (uw_machine){0x123456789abcdef});
    try_destination(roots, "a loop's handle", (uw_machine){roots.loop.id});
    try_destination(roots, "itself", roots.app);
    try_destination(roots, "with no tick", roots.platform);
    struct request anchor = REQUEST("anchor");
    submit(roots.app, &anchor, closing);
    assert(uw_op_take(closing, UW_SUBMISSIONS));
    uw_machine_close(closing);
    settle(roots.loop);
    try_destination(roots, "closing", closing);
    SHOW("a submit while closing", uw_op_submit(closing, &REQUEST("late").op, roots.app, NULL));
    assert(!uw_machine_new_child(closing, SPEC("late", NULL, NULL)).id);
    MUST(uw_op_complete(closing, &anchor.op, UW_OK));
    MUST(uw_machine_free(roots.platform));
}

CASE(bad_arguments) {
    struct roots roots = new_roots(report, hold);
    uw_machine none = {0}, stale = uw_machine_new_child(roots.app, SPEC(NULL, NULL, NULL));
    uw_op *op = &REQUEST("unused").op;
    MUST(uw_machine_free(stale));
    MUST(uw_machine_free(stale));
    assert(!uw_machine_new_app(roots.loop, SPEC("second", NULL, NULL)).id);
    assert(!uw_machine_new_platform(roots.loop, SPEC("second", NULL, NULL)).id);
    assert(!uw_machine_new_app((uw_loop){0}, SPEC("lost", NULL, NULL)).id);
    assert(!uw_machine_new_child(roots.app, NULL).id &&
           !uw_machine_new_child(stale, SPEC("", NULL, NULL)).id);
    assert(uw_machine_free(none) == UW_STALE_HANDLE &&
           uw_machine_run(none, 0, UW_NO_TOKEN) == UW_STALE_HANDLE);
    assert(uw_machine_wake(stale) == UW_STALE_HANDLE && uw_machine_close(stale) == UW_STALE_HANDLE);
    assert(!uw_machine_waker(stale).id && !uw_op_take(stale, UW_SUBMISSIONS) && !uw_op_take(roots.app, 4));
    assert(uw_op_submit(stale, op, roots.app, NULL) == UW_STALE_HANDLE && !uw_op_is_pending(op));
    assert(uw_op_submit(roots.app, NULL, roots.app, NULL) == UW_INVALID_ARGUMENT && !uw_op_is_pending(NULL));
    assert(uw_op_cancel(roots.app, NULL) == UW_INVALID_ARGUMENT);
    assert(uw_op_complete(roots.app, NULL, UW_OK) == UW_INVALID_ARGUMENT);
    assert(uw_op_forward(roots.app, NULL, roots.platform) == UW_INVALID_ARGUMENT);
    assert(uw_op_notify(roots.app, NULL) == UW_INVALID_ARGUMENT);
    assert(uw_machine_run(roots.app, 5 * MS, UW_NO_TOKEN) == UW_TIMED_OUT);
    MUST(uw_machine_free(roots.platform));
}

static void count_tick(uw_machine self, void *count) {
    (void)self;
    ++*(int *)count;
}

CASE(ticks) {
    int count = 0;
    struct roots roots = new_roots(report, NULL);
    uw_machine counter = uw_machine_new_child(roots.platform, SPEC("counter", count_tick, &count));
    settle(roots.loop);
    assert(count == 1);
    struct request requests[] = {REQUEST("left"), REQUEST("also left")};
    for (int i = 0; i < 2; i++) submit(roots.app, &requests[i], counter);
    assert(count == 1);
    settle(roots.loop);
    assert(count == 2);
    for (int i = 0; i < 2; i++) MUST(uw_machine_wake(counter));
    settle(roots.loop);
    assert(count == 3);
    UW_SCOPED(uw_waker) waker = uw_machine_waker(counter);
    uw_waker_wake(waker);
    settle(roots.loop);
    assert(count == 4);
    MUST(uw_machine_free(counter));
    uw_waker_wake(waker);
    MUST(uw_machine_free(roots.platform));
}

static bool look_at_op(void *op) {
    SHOW(uw_op_is_pending(op) ? "woken while pending" : "woken when finished", ((uw_op *)op)->status);
    return UW_KEEP;
}

CASE(op_with_waker) {
    struct roots roots = new_roots(report, hold);
    struct request request = REQUEST("awaited");
    MUST(uw_loop_add_waker(roots.loop, look_at_op, &request, &request.op.waker, NULL));
    submit(roots.app, &request, roots.platform);
    for (int i = 0; i < 2; i++) {
        settle(roots.loop);
        MUST(uw_op_notify(roots.platform, &request.op));
    }
    settle(roots.loop);
    MUST(uw_machine_free(roots.platform));
    settle(roots.loop);
    uw_waker_drop(&request.op.waker);
}

static struct roots nested;
static struct request inner;

static void turn_inside(uw_machine self, void *state) {
    (void)state;
    if (!inner.op.id) {
        submit(self, &inner, UW_DEFAULT_MACHINE);
        if (given("closing")) uw_machine_close(self);
        settle(nested.loop);
        SHOW("a free inside a tick", uw_machine_free(nested.platform));
        SAY("the first tick ends");
    } else if (uw_op_take(self, UW_COMPLETIONS)) {
        SAY("a later tick takes the completion");
        uw_machine_close(self);
    }
}

CASE(nested_turns) {
    nested = new_roots(turn_inside, answer);
    await_end(nested.app);
    MUST(uw_machine_free(nested.platform));
}
