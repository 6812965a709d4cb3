// Every poll and drop makes calls at random, while another thread fires the wakers that it is given.
#include <sys/random.h>

#include "../named.h"

enum { COUNT = 4 };

static uw_loop loops[2];
static uw_slab slab;
static uw_task tasks[COUNT];
static uw_waker wakers[COUNT];
static uw_claim claim;
static uw_event event;
static int calls_left = 40, undropped;
static bool is_cleaning;

static unsigned below(unsigned limit) {
    unsigned number;
    assert(getrandom(&number, sizeof number, 0) == sizeof number);
    return number % limit;
}

struct actor {
    uw_interest interests[2];
    bool has_output;
};

static void act(uw_waker waker);

static uw_status poll_actor(void *state, uw_waker waker) {
    struct actor *actor = state;
    while (below(3)) act(waker);
    if (!below(4)) return UW_OK;
    uw_status status = below(2) ? uw_poll_event(&actor->interests[0], event, waker)
                                : uw_task_join(tasks[below(COUNT)], NULL, waker);
    return uw_poll_timeout(&actor->interests[1], MS, status == UW_OK ? status : UW_PENDING, waker);
}

static void drop_actor(void *state) {
    (void)state;
    assert(undropped-- > 0);
    while (below(2)) act((uw_waker){0});
}

static void drop_output(void *output) {
    assert(!*(bool *)output);
    *(bool *)output = true;
    while (below(2)) act((uw_waker){0});
}

static const uw_task_type type = {.name = "actor",
                                  .size = sizeof(struct actor),
                                  .poll = poll_actor,
                                  .drop = drop_actor,
                                  UW_OUTPUT(struct actor, has_output),
                                  .drop_output = drop_output};

static void spawn(uw_loop loop, uw_task *kept) {
    uw_task task;
    unsigned way = below(4);
    uw_status status = way == 0   ? uw_slab_spawn(slab, &type, NULL, &task)
                       : way == 1 ? uw_claim_spawn(claim, &type, NULL, &task)
                                  : uw_task_spawn(loop, &type, NULL, &task);
    if (status) return;
    undropped++;
    uw_task replaced = *kept;
    *kept = task;
    uw_task_detach(replaced);
}

static void wake_and_drop(void *waker) {
    uw_waker_wake(*(uw_waker *)waker);
    uw_waker_drop(waker);
}

static void drop_waker(void *waker) {
    uw_waker_drop(waker);
}

static void wake_from_afar(uw_waker *waker) {
    static const uw_offload_type job = {.size = sizeof *waker, .work = wake_and_drop, .drop = drop_waker};
    uw_waker given_away = *waker;
    waker->id = 0;
    if (uw_offload_submit(&job, &given_away, NULL)) uw_waker_drop(&given_away);
}

static void free_loop(uw_loop *loop) {
    if (uw_loop_set_busy_poll(*loop, false) == UW_OK) uw_loop_free(*loop);
}

static void free_slab(void) {
    uw_slab freed = slab;
    slab.id = 0;
    uw_slab_free(freed);
}

static void act(uw_waker waker) {
    if (is_cleaning || calls_left-- <= 0) return;
    uw_loop *loop = &loops[!below(4)];
    uw_task *task = &tasks[below(COUNT)];
    uw_waker *kept = &wakers[below(COUNT)];
    struct actor actor = {0};
    switch (below(20)) {
    case 0: uw_task_abort(*task); break;
    case 1: uw_task_detach(*task); break;
    case 2: uw_task_join(*task, NULL, *kept); break;
    case 3: uw_loop_dispatch(*loop); break;
    case 4: uw_block_on(*loop, poll_actor, &actor); break;
    case 5: uw_task_abort_all(*loop); break;
    case 6: uw_event_signal(event), uw_event_reset(event); break;
    case 7: uw_waker_wake(*kept); break;
    case 8: wake_from_afar(kept); break;
    case 9:
    case 10: uw_waker_drop(kept), *kept = uw_waker_clone(waker); break;
    case 11: uw_claim_release(claim), uw_slab_claim(slab, &claim); break;
    case 12:
        if (!below(3)) free_loop(loop);
        break;
    case 13:
        if (!below(3)) free_slab();
        break;
    case 14:
        if (!below(4)) uw_exit(0);
        break;
    default: spawn(*loop, task);
    }
}

static void clean_up(void *unused) {
    (void)unused;
    is_cleaning = true;
    for (int i = 0; i < 2; i++) free_loop(&loops[i]);
    for (int i = 0; i < COUNT; i++) {
        assert(uw_task_join(tasks[i], NULL, (uw_waker){0}) != UW_PENDING);
        uw_waker_drop(&wakers[i]);
    }
    uw_claim_release(claim);
    free_slab();
    uw_event_free(event);
    assert(!undropped);
}

CASE(any_calls) {
    if (!given("untidy") && !uw_atexit(clean_up, NULL).id) return;
    for (int i = 0; i < 2; i++) loops[i] = uw_loop_new();
    slab = uw_slab_new_growable(loops[0], sizeof(struct actor), 1);
    event = uw_event_new();
    for (int i = 0; i < 20; i++) {
        act((uw_waker){0});
        uw_loop_iterate_until(loops[!below(4)], UW_NO_EVENT, below(2) * MS, UW_NO_TOKEN);
    }
}
