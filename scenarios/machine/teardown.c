// How machines go: when they are closed, and at an exit.
#include "cast.h"

static void hold_and_report(uw_machine self, void *state) {
    hold(self, state);
    report(self, state);
}

#define TOLD(label) (&(uw_machine_spec){(label), hold_and_report, say, label " goes"})

CASE(order) {
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    uw_machine app = uw_machine_new_app(loop, TOLD("app"));
    uw_machine platform = uw_machine_new_platform(loop, TOLD("platform"));
    uw_machine driver = uw_machine_new_child(platform, TOLD("driver"));
    uw_machine child = uw_machine_new_child(app, TOLD("child"));
    uw_machine_new_child(child, TOLD("grandchild"));
    struct request request = REQUEST("the app's op");
    submit(app, &request, driver);
    settle(loop);
    SHOW("freeing the loop", uw_loop_free(loop));
    MUST(uw_machine_close(platform));
    MUST(uw_machine_free(platform));
}

CASE(platform_outlives_app) {
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    uw_machine platform = uw_machine_new_platform(loop, TOLD("platform"));
    uw_machine app = uw_machine_new_app(loop, &(uw_machine_spec){"app", stand_by, say, "app goes"});
    struct request slow = REQUEST("slow");
    submit(app, &slow, app);
    assert(uw_op_take(app, UW_SUBMISSIONS));
    MUST(uw_machine_close(platform));
    settle(loop);
    MUST(uw_op_complete(app, &slow.op, UW_OK));
    report(app, NULL);
    await_end(platform);
    app = uw_machine_new_app(loop, TOLD("a new app"));
    SHOW("freeing the loop", uw_loop_free(loop));
    MUST(uw_machine_free(app));
}

// One op at each stage that an op can be at.
CASE(drains) {
    struct roots roots = new_roots(NULL, hold_and_report);
    uw_machine child = uw_machine_new_child(roots.app, TOLD("child"));
    struct request out = REQUEST("submitted"), held = REQUEST("held"), untaken = REQUEST("untaken");
    uw_timer_op timer = UW_TIMER_OP(UW_FOREVER);
    submit(child, &out, roots.platform);
    submit(child, &timer, UW_DEFAULT_MACHINE);
    submit(roots.platform, &held, child);
    settle(roots.loop);
    submit(roots.platform, &untaken, child);
    MUST(uw_machine_free(child));
    assert(!uw_op_is_pending(&out.op) && !uw_op_is_pending(&timer.op));
    MUST(uw_machine_free(roots.platform));
    assert(out.op.status == UW_CANCELLED && timer.op.status == UW_CANCELLED);
    assert(held.op.status == UW_CANCELLED && untaken.op.status == UW_CANCELLED);
}

enum { NODES = 1000 };
static struct node {
    struct node *parent;
    int children;
    uw_machine machine;
} nodes[NODES];

static void release_node(void *state) {
    struct node *node = state;
    assert(!node->children);
    if (node->parent) node->parent->children--;
}

CASE(tree) {
    uw_loop loop = uw_loop_default();
    for (int i = 0; i < NODES; i++) {
        struct node *parent = nodes[i].parent = !i ? NULL : given("deep") ? &nodes[i - 1] : &nodes[0];
        uw_machine_spec spec = {.release = release_node, .state = &nodes[i]};
        nodes[i].machine =
            parent ? uw_machine_new_child(parent->machine, &spec) : uw_machine_new_app(loop, &spec);
        if (parent) parent->children++;
    }
    uw_timer_op timer = UW_TIMER_OP(UW_FOREVER);
    submit(nodes[NODES - 1].machine, &timer, UW_DEFAULT_MACHINE);
    MUST(uw_machine_free(nodes[0].machine));
    assert(timer.op.status == UW_CANCELLED && !nodes[0].children && uw_resource_count() == 1);
}

static struct roots roots;
static struct request requests[2];

static void free_roots(void *unused) {
    (void)unused;
    SHOW("freed", uw_machine_free(roots.platform));
}

static void exit_at_once(uw_machine self, void *state) {
    static bool has_exited;
    if (has_exited) report(self, state);
    if (!uw_op_take(self, UW_COMPLETIONS)) return;
    has_exited = true;
    uw_exit(3);
}

// The exit cuts off a tick that has completions to take.
CASE(exit_in_tick) {
    roots = new_roots(exit_at_once, answer);
    uw_atexit(free_roots, NULL);
    for (int i = 0; i < 2; i++) {
        requests[i] = REQUEST("read");
        submit(roots.app, &requests[i], roots.platform);
    }
    await_end(roots.app);
}

static void exit_when_asked(uw_machine self, void *asked) {
    (void)self;
    if (!*(bool *)asked) return;
    *(bool *)asked = false;
    uw_exit(3);
}

static void wake_child(uw_machine self, void *child) {
    if (uw_op_take(self, UW_COMPLETIONS)) uw_machine_wake(*(uw_machine *)child);
}

// The exit cuts off the tick after which a closing child would have gone.
CASE(exit_in_last_tick) {
    static bool asked;
    static uw_machine child;
    static uw_timer_op timer;
    roots.platform = uw_machine_new_app(uw_loop_default(), SPEC("parent", wake_child, &child));
    child = uw_machine_new_child(roots.platform, &(uw_machine_spec){"child", exit_when_asked, NULL, &asked});
    uw_atexit(free_roots, NULL);
    timer = UW_TIMER_OP(UW_FOREVER);
    submit(roots.platform, &timer, UW_DEFAULT_MACHINE);
    settle(uw_loop_default());
    asked = true;
    uw_machine_free(roots.platform);
}

static struct worker worker;

static void *work_to_the_end(void *unused) {
    MUST(uw_exempt_thread());
    UW_SCOPED(uw_token) detached = uw_token_new_detached();
    MUST(uw_machine_run(worker.machine, UW_FOREVER, detached));
    return unused;
}

static void clean_up_both(void *unused) {
    if (given("holder_first")) MUST(uw_machine_free(worker.machine));
    free_roots(unused);
    stop(&worker);
}

static void clean_up_own(void *unused) {
    free_roots(unused);
    pthread_join(worker.thread, NULL);
}

// The break stops the thread whose machine holds the op, unless that is exempt.
CASE(holder_is_stopped) {
    roots = new_roots(report, NULL);
    worker = new_worker(SPEC("holder", hold, NULL));
    requests[0] = REQUEST("listen");
    submit(roots.app, &requests[0], worker.machine);
    pthread_create(&worker.thread, NULL, given("exempt") ? work_to_the_end : work, &worker);
    uw_atexit(given("") ? clean_up_own : clean_up_both, NULL);
    await_end(roots.app);
}

// The sweep frees the arena first, and then a timeout that lies next to the op among the loop's timers.
CASE(timer_is_swept_first) {
    roots = new_roots(report, NULL);
    uw_timer_op *timer = uw_arena_alloc(uw_arena_new(1024), sizeof *timer);
    MUST(uw_loop_add_timeout(roots.loop, 100 * UW_SECOND, say, "too late", NULL));
    *timer = UW_TIMER_OP(uw_now_ns() + 100 * UW_SECOND);
    submit(roots.app, timer, UW_DEFAULT_MACHINE);
    await_end(roots.app);
}
