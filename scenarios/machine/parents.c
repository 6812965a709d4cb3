// What a parent can do with its children's ops.
#include "cast.h"

static struct roots roots;
static struct request request;

static void ask(uw_machine self, void *destination) {
    if (!request.op.id) submit(self, &request, *(uw_machine *)destination);
    close_when_answered(self, NULL);
}

static void pass_on(uw_machine self, void *name) {
    EACH(op, self, UW_SUBMISSIONS) {
        assert(op->destination.id != self.id);
        SAY((const char *)name);
        MUST(uw_op_forward(self, op, op->destination));
    }
    assert(!uw_op_take(self, UW_COMPLETIONS));
}

static uw_machine relay(uw_machine parent, char *name) {
    return uw_machine_new_child(parent, SPEC(name, pass_on, name));
}

static void ask_from(uw_machine parent, uw_machine destination) {
    request = REQUEST("read");
    settle(roots.loop); // so that nothing but the child's op can make a parent tick
    await_end(uw_machine_new_child(parent, SPEC("child", ask, &destination)));
    uw_printf("%s, %d\n", uw_status_name(request.op.status), request.answer);
}

CASE(forward) {
    roots = new_roots(NULL, answer);
    uw_machine grandparent = relay(roots.app, "grandparent"), parent = relay(grandparent, "parent");
    ask_from(parent, roots.platform);
    ask_from(parent, uw_machine_new_child(parent, SPEC("sibling", answer, NULL)));
    ask_from(parent, uw_machine_new_child(grandparent, SPEC("uncle", answer, NULL)));
    ask_from(parent, uw_machine_new_child(roots.platform, SPEC("stranger", answer, NULL)));
    MUST(uw_machine_free(roots.platform));
}

CASE(no_default) {
    roots = new_roots(NULL, answer);
    ask_from(roots.app, UW_DEFAULT_MACHINE);
    ask_from(relay(roots.app, "parent"), UW_DEFAULT_MACHINE);
    ask_from(uw_machine_new_child(roots.app, SPEC("serving parent", answer, NULL)), UW_DEFAULT_MACHINE);
    MUST(uw_machine_free(roots.platform));
}

static uint64_t virtual_ns;

static void skip_time(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_SUBMISSIONS) {
        assert(op->code == UW_OP_TIMER);
        virtual_ns = UW_OP_OWNER(op, uw_timer_op)->deadline_ns;
        MUST(uw_op_complete(self, op, UW_OK));
    }
}

CASE(intercept) {
    roots = new_roots(skip_time, answer);
    uw_machine child = uw_machine_new_child(roots.app, SPEC("sleeper", close_when_answered, NULL));
    uw_timer_op timer = UW_TIMER_OP(3600 * UW_SECOND);
    uint64_t start_ns = uw_now_ns();
    submit(child, &timer, UW_DEFAULT_MACHINE);
    await_end(child);
    assert(timer.op.status == UW_OK && virtual_ns == timer.deadline_ns && uw_now_ns() - start_ns < UW_SECOND);
    MUST(uw_machine_free(roots.platform));
}

static struct request translated;

static void translate(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_SUBMISSIONS) {
        translated = (struct request){.op.name = "translated", .question = request_of(op)->question * 10};
        MUST(uw_op_submit(self, &translated.op, UW_DEFAULT_MACHINE, op));
    }
    EACH(op, self, UW_COMPLETIONS) {
        request.answer = -translated.answer;
        MUST(uw_op_complete(self, &request.op, op->status));
    }
}

CASE(transform) {
    roots = new_roots(translate, answer);
    ask_from(roots.app, UW_DEFAULT_MACHINE);
    assert(!request.op.parent_id && request.op.trace_id == request.op.id);
    assert(translated.op.parent_id == request.op.id && translated.op.trace_id == request.op.id);
    assert(translated.op.id != request.op.id);
    MUST(uw_machine_free(roots.platform));
}

enum { PARTS = 3 };
static struct request parts[PARTS], batch;
static int gathered;

static void gather(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_SUBMISSIONS) {
        batch.question += request_of(op)->question;
        if (++gathered == PARTS) MUST(uw_op_submit(self, &batch.op, UW_DEFAULT_MACHINE, op));
    }
    if (!uw_op_take(self, UW_COMPLETIONS)) return;
    for (int i = 0; i < PARTS; i++) {
        parts[i].answer = batch.answer;
        MUST(uw_op_complete(self, &parts[i].op, batch.op.status));
    }
}

CASE(aggregate) {
    roots = new_roots(gather, answer);
    uw_machine children[PARTS];
    for (int i = 0; i < PARTS; i++) {
        children[i] = uw_machine_new_child(roots.app, SPEC("child", close_when_answered, NULL));
        parts[i] = REQUEST("part");
        submit(children[i], &parts[i], UW_DEFAULT_MACHINE);
    }
    for (int i = 0; i < PARTS; i++) await_end(children[i]);
    for (int i = 0; i < PARTS; i++) assert(parts[i].answer == 61 && parts[i].op.trace_id == parts[i].op.id);
    assert(batch.op.parent_id == parts[PARTS - 1].op.id && batch.op.trace_id == batch.op.parent_id);
    MUST(uw_machine_free(roots.platform));
}
