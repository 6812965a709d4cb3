// Timer ops.
#include "cast.h"

static uw_timer_op *set(uw_machine self, uw_timer_op *timer, const char *name, uint64_t deadline_ns) {
    *timer = UW_TIMER_OP(deadline_ns);
    timer->op.name = name;
    submit(self, timer, UW_DEFAULT_MACHINE);
    return timer;
}

static void report_timers(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_COMPLETIONS) {
        assert(op->status || uw_now_ns() >= UW_OP_OWNER(op, uw_timer_op)->deadline_ns);
        SHOW(op->name, op->status);
        if (!strcmp(op->name, "last")) uw_machine_close(self);
    }
}

CASE(order) {
    uw_timer_op timers[7];
    struct roots roots = new_roots(report_timers, hold);
    uint64_t now_ns = uw_now_ns();
    set(roots.app, &timers[0], "never", UW_FOREVER);
    set(roots.app, &timers[1], "last", now_ns + 3600 * UW_SECOND);
    set(roots.app, &timers[2], "second", now_ns + 20 * MS);
    set(roots.app, &timers[3], "equal, set later", now_ns + 20 * MS);
    set(roots.app, &timers[4], "a nanosecond on", now_ns + 20 * MS + 1);
    set(roots.app, &timers[5], "first", now_ns + 10 * MS);
    set(roots.app, &timers[6], "past", 0);
    await_end(roots.app);
    MUST(uw_machine_free(roots.platform));
}

static void expect_nothing(uw_machine self, void *state) {
    (void)state;
    for (uw_queue queue = UW_SUBMISSIONS; queue <= UW_COMPLETIONS; queue++) assert(!uw_op_take(self, queue));
}

// The timer is freed, and the loop runs on past its deadline.
CASE(cancelled) {
    struct roots roots = new_roots(report_timers, expect_nothing);
    uw_timer_op *timer = set(roots.app, malloc(sizeof *timer), "doomed", uw_now_ns() + 10 * UW_SECOND), last;
    MUST(uw_op_cancel(roots.app, &timer->op));
    settle(roots.loop);
    free(timer);
    set(roots.app, &last, "last", uw_now_ns() + 20 * UW_SECOND);
    await_end(roots.app);
    MUST(uw_machine_free(roots.platform));
}

CASE(cancelled_when_expired) {
    struct roots roots = new_roots(stand_by, expect_nothing);
    uw_timer_op timer;
    set(roots.app, &timer, "expired", 0);
    settle(roots.loop);
    MUST(uw_op_cancel(roots.app, &timer.op));
    report_timers(roots.app, NULL);
    MUST(uw_machine_free(roots.platform));
}

CASE(cancelled_in_parent) {
    struct roots roots = new_roots(given("held") ? hold : NULL, expect_nothing);
    uw_machine child = uw_machine_new_child(roots.app, SPEC("child", report_timers, NULL));
    uw_timer_op timer;
    set(child, &timer, "last", uw_now_ns() + UW_SECOND);
    assert(uw_machine_run(child, given("held") ? 2 * UW_SECOND : MS, UW_NO_TOKEN) == UW_TIMED_OUT);
    MUST(uw_op_cancel(child, &timer.op));
    await_end(child);
    MUST(uw_machine_free(roots.platform));
}

CASE(any_destination) {
    struct roots roots = new_roots(NULL, expect_nothing);
    uw_machine child = uw_machine_new_child(roots.app, SPEC("child", report_timers, NULL));
    uw_machine grandchild = uw_machine_new_child(child, SPEC("grandchild", expect_nothing, NULL));
    uw_machine destinations[] = {child, grandchild, roots.app, roots.platform, {0}};
    uw_timer_op timers[5];
    for (int i = 0; i < 5; i++) {
        timers[i] = UW_TIMER_OP(0);
        submit(child, &timers[i], destinations[i]);
    }
    settle(roots.loop);
    MUST(uw_machine_free(roots.platform));
}
