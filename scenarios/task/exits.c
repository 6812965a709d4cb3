// Tasks of every sort, in a program that can be stopped or starved of memory anywhere.
#include "../named.h"

static uw_loop loop;
static uw_slab slab;
static uw_task children[4];
static int spawned, dropped;

struct child {
    int kind;
    uw_interest interest, limit;
};

static uw_status poll_child(void *state, uw_waker waker) {
    struct child *child = state;
    if (given("poll") && child->kind == 2) {
        uw_task_abort(children[2]);
        uw_exit(0);
    }
    if (child->kind % 2) return uw_poll_sleep(&child->interest, MS, waker);
    return uw_poll_timeout(&child->limit, 2 * MS, uw_poll_token(&child->interest, UW_NO_TOKEN, waker), waker);
}

static void drop_child(void *state) {
    dropped++;
    if (given("drop") && ((struct child *)state)->kind == 1) uw_exit(0);
    uw_yield();
}

static uw_status poll_root(void *interest, uw_waker waker) {
    static const uw_task_type type = {
        .name = "child", .size = sizeof(struct child), .poll = poll_child, .drop = drop_child};
    static bool has_begun;
    for (int i = 0; !has_begun && i < 4; i++) {
        struct child child = {.kind = i};
        spawned += !(i < 2 ? uw_task_spawn(loop, &type, &child, &children[i])
                           : uw_slab_spawn(slab, &type, &child, &children[i]));
    }
    has_begun = true;
    for (int i = 0; i < 4; i++) {
        uw_status status = uw_task_join(children[i], NULL, waker);
        if (status == UW_PENDING) return status;
    }
    return uw_poll_sleep(interest, MS, waker);
}

static void clean_up(void *unused) {
    (void)unused;
    uw_task_abort_all(loop);
    for (int i = 0; i < 4; i++) uw_task_detach(children[i]);
    uw_slab_free(slab);
    assert(spawned == dropped);
    SAY("cleaned up");
}

static void run(void) {
    uw_interest interest = {0};
    loop = uw_loop_default();
    slab = uw_slab_new_growable(loop, sizeof(struct child), 1);
    uw_block_on(loop, poll_root, &interest);
}

CASE(tidy) {
    if (uw_atexit(clean_up, NULL).id)
        run();
    else
        SAY("cleaned up");
}

CASE(untidy) {
    run();
}
