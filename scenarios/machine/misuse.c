// Programs that break the rules of ops. `// here` marks the line that each report has to point at, and
// scripts/tests/test_machines.py checks that and the message.
#include "cast.h"

static struct roots roots;
static struct worker worker;

// The server holds it when this returns.
static void lodge(void *op) {
    roots = new_roots(report, hold);
    MUST(uw_op_submit(roots.app, op, roots.platform, NULL)); // here: dead_frame at_exit deadlock
    settle(roots.loop);
}

CASE(freed) {
    struct request *request = new_request("read");
    lodge(request);
    free(request); // here: freed
}

CASE(freed_after_cancel) {
    struct request *request = new_request("read");
    lodge(request);
    MUST(uw_op_cancel(roots.app, &request->op));
    free(request); // here: freed_after_cancel
}

CASE(freed_before_take) {
    struct request *request = new_request("read");
    lodge(request);
    MUST(uw_op_complete(roots.platform, &request->op, UW_OK));
    free(request); // here: freed_before_take
}

CASE(reallocated) {
    struct request *requests = calloc(3, sizeof *requests);
    requests[2] = REQUEST("read");
    lodge(&requests[2]);
    requests = realloc(requests, 6 * sizeof *requests); // here: reallocated
    MUST(uw_machine_free(roots.platform));
    free(requests);
}

CASE(arena_freed) {
    uw_arena arena = uw_arena_new(1024);
    struct request *request = uw_arena_alloc(arena, sizeof *request);
    request->op.name = "read";
    lodge(request);
    uw_arena_free(arena); // here: arena_freed
}

CASE(pool_reused) {
    static struct request pool[2];
    pool[1] = REQUEST("read");
    lodge(&pool[1]);
    pool[1] = REQUEST("write"); // here: pool_reused
    submit(roots.app, &pool[1], roots.platform);
}

static __attribute__((noinline)) void lodge_a_local(void) {
    struct request request = REQUEST("read");
    lodge(&request);
}

CASE(dead_frame) {
    lodge_a_local();
    MUST(uw_machine_free(roots.platform));
}

static void *lodge_and_end(void *unused) {
    struct request request = REQUEST("read");
    MUST(uw_op_submit(worker.machine, &request.op, roots.platform, NULL)); // here: ended_thread
    pthread_exit(unused);
}

CASE(ended_thread) {
    roots = new_roots(report, hold);
    worker = new_worker(SPEC("client", report, NULL));
    pthread_create(&worker.thread, NULL, lodge_and_end, NULL);
    pthread_join(worker.thread, NULL);
}

CASE(completed_twice) {
    struct request *request = new_request("read");
    lodge(request);
    MUST(uw_op_complete(roots.platform, &request->op, UW_OK));
    if (!given("")) settle(roots.loop);
    if (given("freed")) free(request);
    // NOLINTBEGIN(clang-analyzer-unix.Malloc): that is the point
    if (given("resubmitted")) submit(roots.app, request, roots.platform);
    uw_op_complete(roots.platform, &request->op, UW_OK); // here: completed_twice
    // NOLINTEND(clang-analyzer-unix.Malloc)
}

static struct request request = {.op.name = "read"};

CASE(rung_late) {
    lodge(&request);
    MUST(uw_op_complete(roots.platform, &request.op, UW_OK));
    uw_op_notify(roots.platform, &request.op); // here: rung_late
}

CASE(not_the_holder) {
    lodge(&request);
    uw_op_complete(roots.app, &request.op, UW_OK); // here: not_the_holder
}

CASE(used_after_forward) {
    lodge(&request);
    MUST(uw_op_forward(roots.platform, &request.op, roots.app));
    uw_op_forward(roots.platform, &request.op, roots.app); // here: used_after_forward
}

CASE(never_submitted) {
    roots = new_roots(report, hold);
    uw_op_complete(roots.platform, &request.op, UW_OK); // here: never_submitted
}

CASE(not_zeroed) {
    struct request *dirty = malloc(sizeof *dirty);
    dirty->op.name = "read";
    roots = new_roots(report, hold);
    uw_op_submit(roots.app, &dirty->op, roots.platform, NULL); // here: not_zeroed
}

CASE(copy_cancelled) {
    lodge(&request);
    struct request copy = request;
    uw_op_cancel(roots.app, &copy.op); // here: copy_cancelled
}

static void *complete_from_afar(void *unused) {
    if (given("takes")) uw_op_take(roots.platform, UW_CANCELLATIONS); // here: wrong_thread
    uw_op_complete(roots.platform, &request.op, UW_OK);               // here: wrong_thread
    return unused;
}

CASE(wrong_thread) {
    lodge(&request);
    pthread_create(&worker.thread, NULL, complete_from_afar, NULL);
    pthread_join(worker.thread, NULL);
}

static void write_late(uw_machine self, void *state) {
    (void)state;
    EACH(op, self, UW_SUBMISSIONS) {
        MUST(uw_op_complete(self, op, UW_OK));
        request_of(op)->answer = 21; // here: written_late
    }
}

CASE(written_late) {
    roots = new_roots(close_when_answered, NULL);
    worker = new_worker(SPEC("server", write_late, NULL));
    struct request *late = new_request("read");
    submit(roots.app, late, worker.machine);
    start(&worker);
    await_end(roots.app);
    free(late); // here: written_late
    stop(&worker);
    MUST(uw_machine_free(roots.platform));
}

CASE(deadlock) {
    lodge(&request);
    await_end(roots.app);
}

static bool tick_on(void *unused) {
    (void)unused;
    return UW_KEEP;
}

CASE(livelock) {
    lodge(&request);
    MUST(uw_loop_add_timer(roots.loop, MS, tick_on, NULL, NULL));
    uw_machine_run(roots.app, UW_FOREVER, UW_NO_TOKEN); // here: livelock
}

CASE(at_exit) {
    lodge(&request);
}

CASE(cancellation_ignored) {
    roots = new_roots(report, stand_by);
    MUST(uw_op_submit(roots.app, &request.op, roots.platform, NULL)); // here: cancellation_ignored
    assert(uw_op_take(roots.platform, UW_SUBMISSIONS));
    uw_machine_free(roots.platform);
}

CASE(completion_ignored) {
    roots = new_roots(stand_by, answer);
    MUST(uw_op_submit(roots.app, &request.op, roots.platform, NULL)); // here: completion_ignored
    settle(roots.loop);
}

CASE(machine_left) {
    uw_machine_new_app(uw_loop_default(), SPEC("client", NULL, NULL)); // here: machine_left
}
