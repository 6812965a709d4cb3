// A cancellation at each stage of an op's life, on one loop. The cases work the ports by hand.
#include "cast.h"

static struct roots roots;
static struct request request;

static void begin(void) {
    roots = new_roots(stand_by, stand_by);
    request = REQUEST("read");
    submit(roots.app, &request, roots.platform);
}

static void expect_one_completion(uw_status status) {
    assert(uw_op_is_pending(&request.op));
    assert(uw_op_take(roots.app, UW_COMPLETIONS) == &request.op && request.op.status == status);
    settle(roots.loop);
    for (uw_queue queue = UW_SUBMISSIONS; queue <= UW_COMPLETIONS; queue++)
        assert(!uw_op_take(roots.app, queue) && !uw_op_take(roots.platform, queue));
    MUST(uw_machine_free(roots.platform));
}

CASE(untaken) {
    begin();
    MUST(uw_op_cancel(roots.app, &request.op));
    expect_one_completion(UW_CANCELLED);
}

// The op is in three queues at once: its holder's held ops and cancellations, and its source's notifications.
CASE(held) {
    begin();
    struct request other = REQUEST("other");
    submit(roots.app, &other, roots.platform);
    while (uw_op_take(roots.platform, UW_SUBMISSIONS)) continue;
    MUST(uw_op_notify(roots.platform, &request.op));
    MUST(uw_op_cancel(roots.app, &request.op));
    assert(!uw_op_take(roots.app, UW_COMPLETIONS));
    assert(uw_op_take(roots.platform, UW_CANCELLATIONS) == &request.op);
    MUST(uw_op_complete(roots.platform, &other.op, UW_OK));
    MUST(uw_op_complete(roots.platform, &request.op, UW_IO_ERROR));
    assert(uw_op_take(roots.app, UW_NOTIFICATIONS) == &request.op);
    assert(uw_op_take(roots.app, UW_COMPLETIONS) == &other.op);
    expect_one_completion(UW_IO_ERROR);
}

CASE(repeated) {
    begin();
    assert(uw_op_take(roots.platform, UW_SUBMISSIONS));
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < 2; i++) MUST(uw_op_cancel(roots.app, &request.op));
        assert(uw_op_take(roots.platform, UW_CANCELLATIONS) == (round ? NULL : &request.op));
    }
    MUST(uw_op_complete(roots.platform, &request.op, UW_CANCELLED));
    expect_one_completion(UW_CANCELLED);
}

CASE(withdrawn) {
    begin();
    assert(uw_op_take(roots.platform, UW_SUBMISSIONS));
    MUST(uw_op_cancel(roots.app, &request.op));
    MUST(uw_op_complete(roots.platform, &request.op, UW_OK));
    expect_one_completion(UW_OK);
}

CASE(finished) {
    begin();
    assert(uw_op_cancel(roots.app, &REQUEST("never submitted").op) == UW_NOT_FOUND);
    assert(uw_op_cancel(roots.platform, &request.op) == UW_DENIED);
    answer(roots.platform, NULL);
    MUST(uw_op_cancel(roots.app, &request.op));
    assert(uw_op_take(roots.app, UW_COMPLETIONS) && request.op.status == UW_OK);
    assert(uw_op_cancel(roots.app, &request.op) == UW_NOT_FOUND);
    submit(roots.app, &request, roots.platform);
    answer(roots.platform, NULL);
    expect_one_completion(UW_OK);
}

CASE(forwarded) {
    begin();
    uw_machine second = uw_machine_new_child(roots.platform, SPEC("second", stand_by, NULL));
    assert(uw_op_take(roots.platform, UW_SUBMISSIONS));
    assert(uw_op_forward(roots.platform, &request.op, roots.platform) == UW_INVALID_ARGUMENT);
    if (given("before")) MUST(uw_op_cancel(roots.app, &request.op));
    MUST(uw_op_forward(roots.platform, &request.op, second));
    assert(!uw_op_take(second, UW_SUBMISSIONS) == given("before"));
    MUST(uw_op_cancel(roots.app, &request.op));
    hold(second, NULL);
    expect_one_completion(UW_CANCELLED);
}
