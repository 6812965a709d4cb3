// Tasks on one thread, from spawn to free.
#include "probe.h"

CASE(joining) {
    struct record record = {.finishes_at = 2, .on_poll = wake_self}, *output = NULL;
    set_up(1);
    spawn(&record);
    assert(!record.polls);
    turn();
    SHOW("early", uw_task_join(record.task, &output, NO_WAKER));
    turn();
    assert(record.drops == 1);
    SHOW("abort after the end", uw_task_abort(record.task));
    SHOW("join", uw_task_join(record.task, &output, NO_WAKER));
    assert(output == &record && !record.output_drops);
    SHOW("again", uw_task_join(record.task, &output, NO_WAKER));
    turn();
    SHOW("once it is freed", uw_task_join(record.task, &output, NO_WAKER));
    SHOW("detach", uw_task_detach(record.task));
    SHOW("abort", uw_task_abort(record.task));
    tear_down();
}

CASE(detached) {
    struct record before = {.finishes_at = 1}, after = {.finishes_at = 1}, never = {0};
    set_up(3);
    spawn(&before);
    spawn(&after);
    spawn(&never);
    MUST(uw_task_detach(before.task));
    MUST(uw_task_detach(never.task));
    turn();
    assert(before.output_drops == 1 && after.drops == 1 && !after.output_drops);
    MUST(uw_task_detach(after.task));
    assert(after.output_drops == 1 && !never.drops);
    tear_down();
    assert(never.drops == 1 && !never.output_drops);
}

CASE(joiner_is_woken) {
    struct record record = {.finishes_at = 3, .on_poll = wake_self};
    set_up(1);
    spawn(&record);
    MUST(uw_block_on(loop, await_record, &record));
    assert(record.polls == 3);
    tear_down();
}

static void abort_self(struct record *record, uw_waker waker) {
    assert(uw_task_join(record->task, NULL, waker) == UW_INVALID_ARGUMENT);
    MUST(uw_task_abort(record->task));
    MUST(uw_task_abort(record->task));
    uw_waker_wake(waker);
    assert(!record->drops);
}

CASE(abort_from_inside) {
    struct record pending = {.on_poll = abort_self}, ready = {.on_poll = abort_self, .finishes_at = 1},
                  unpolled = {0};
    set_up(3);
    spawn(&pending);
    spawn(&ready);
    spawn(&unpolled);
    MUST(uw_task_abort(unpolled.task));
    turn();
    turn();
    SHOW("with no result", uw_task_join(pending.task, NULL, NO_WAKER));
    SHOW("with a result", uw_task_join(ready.task, NULL, NO_WAKER));
    SHOW("before its first poll", uw_task_join(unpolled.task, NULL, NO_WAKER));
    assert(pending.polls == 1 && pending.drops == 1 && !unpolled.polls && unpolled.drops == 1);
    tear_down();
}

static void free_loop(struct record *record, uw_waker waker) {
    static uw_interest sleep;
    struct record late = {0};
    MUST(uw_loop_free(uw_loop_current()));
    assert(!record->drops && try_spawn(&late) == UW_STALE_HANDLE);
    assert(uw_poll_sleep(&sleep, MS, waker) == UW_PENDING);
}

CASE(loop_freed_from_inside) {
    struct record first = {.on_poll = free_loop}, second = {0};
    set_up(3);
    spawn(&first);
    spawn(&second);
    assert(uw_block_on(loop, await_record, &first) == UW_CANCELLED);
    assert(first.drops == 1 && second.drops == 1 && !second.polls);
    assert(uw_task_join(first.task, NULL, NO_WAKER) == UW_CANCELLED);
    MUST(uw_task_detach(second.task));
    if (slab.id) MUST(uw_slab_free(slab));
    assert(uw_resource_count() == 0);
}

CASE(late_wakes) {
    struct record record = {.finishes_at = 1, .keeps_waker = true};
    set_up(1);
    spawn(&record);
    MUST(uw_block_on(loop, await_record, &record));
    uw_waker copy = record.waker, clone = uw_waker_clone(record.waker);
    uw_waker_wake(clone);
    turn();
    tear_down();
    uw_waker_wake(clone);
    uw_waker_drop(&clone);
    uw_waker_drop(&record.waker);
    uw_waker_wake(copy);
    assert(!uw_waker_clone(copy).id && record.polls == 1 && uw_resource_count() == 0);
}

static void drop_borrowed(struct record *record, uw_waker waker) {
    (void)record;
    uw_waker_wake(waker);
    uw_waker_drop(&waker);
}

CASE(surplus_drop) {
    struct record record = {.finishes_at = 2, .on_poll = drop_borrowed};
    set_up(1);
    spawn(&record);
    turn();
    turn();
    MUST(uw_task_join(record.task, NULL, NO_WAKER));
    tear_down();
}

CASE(merged_wakes) {
    struct record record = {.keeps_waker = true};
    set_up(1);
    spawn(&record);
    turn();
    turn();
    assert(record.polls == 1);
    for (int i = 0; i < 3; i++) uw_waker_wake(record.waker);
    turn();
    turn();
    assert(record.polls == 2);
    uw_waker_drop(&record.waker);
    MUST(uw_task_detach(record.task));
    tear_down();
}

static void turn_inside(struct record *record, uw_waker waker) {
    if (record->polls > 1) return;
    uw_waker_wake(waker);
    turn();
    turn();
    assert(record->polls == 1);
}

CASE(nested_turn) {
    struct record record = {.finishes_at = 2, .on_poll = turn_inside};
    set_up(1);
    spawn(&record);
    MUST(uw_block_on(loop, await_record, &record));
    tear_down();
}

static struct record crowd[5];

static void say_number(struct record *record, uw_waker waker) {
    uw_printf("%d ", (int)(record - crowd));
    uw_waker_wake(waker);
}

static bool say_turn(void *unused) {
    (void)unused;
    SAY("|");
    return UW_KEEP;
}

CASE(budget) {
    set_up(5);
    assert(uw_loop_set_task_budget(loop, 0) == UW_INVALID_ARGUMENT);
    MUST(uw_loop_set_task_budget(loop, 2));
    MUST(uw_loop_add_idle(loop, say_turn, NULL, NULL));
    for (int i = 0; i < 5; i++) {
        crowd[i].on_poll = say_number;
        spawn(&crowd[i]);
        MUST(uw_task_detach(crowd[i].task));
    }
    for (int i = 0; i < 4; i++) turn();
    MUST(uw_loop_set_task_budget(loop, 100));
    turn();
    tear_down();
}

static void say_polled(struct record *record, uw_waker waker) {
    (void)waker;
    uw_printf("%d\n", (int)(record - crowd));
}

CASE(wakes_and_spawns_in_order) {
    set_up(3);
    for (int i = 0; i < 3; i++) crowd[i] = (struct record){.keeps_waker = i != 1, .on_poll = say_polled};
    spawn(&crowd[0]);
    spawn(&crowd[2]);
    turn();
    uw_waker_wake(crowd[2].waker);
    spawn(&crowd[1]);
    uw_waker_wake(crowd[0].waker);
    turn();
    for (int i = 0; i < 3; i++) {
        uw_waker_drop(&crowd[i].waker);
        MUST(uw_task_detach(crowd[i].task));
    }
    tear_down();
}

// The second task's waker is all that is left of it, and the first drops that in its poll.
static void drop_other(struct record *record, uw_waker waker) {
    struct record *other = record - 1;
    uw_waker copy = other->waker;
    (void)waker;
    uw_waker_drop(&other->waker);
    assert(!uw_waker_clone(copy).id);
    uw_waker_wake(copy);
    uw_waker_drop(&copy);
}

CASE(deferred_free) {
    set_up(2);
    crowd[0] = (struct record){.finishes_at = 1, .keeps_waker = true};
    crowd[1] = (struct record){.finishes_at = 1, .on_poll = drop_other};
    for (int i = 0; i < 2; i++) {
        spawn(&crowd[i]);
        MUST(uw_task_detach(crowd[i].task));
    }
    turn();
    turn();
    assert(crowd[0].polls == 1 && crowd[1].drops == 1);
    tear_down();
}

static uw_status stay_pending(void *state, uw_waker waker) {
    (void)state, (void)waker;
    return UW_PENDING;
}

static void meddle(void *state) {
    struct record late = {0};
    (void)state;
    SHOW("spawn in a drop", try_spawn(&late));
    SHOW("abort in a drop", uw_task_abort(crowd[0].task));
    SHOW("free in a drop", uw_loop_free(loop));
}

CASE(meddling_drop) {
    static const uw_task_type type = {.poll = stay_pending, .drop = meddle};
    set_up(2);
    MUST(uw_task_spawn(loop, &type, NULL, NULL));
    spawn(&crowd[0]);
    spawn(&crowd[1]);
    MUST(uw_task_abort_all(loop));
    for (int i = 0; i < 2; i++) assert(uw_task_join(crowd[i].task, NULL, NO_WAKER) == UW_CANCELLED);
    assert(uw_resource_count() == 0);
}

CASE(bad_input) {
    uw_task task = {1};
    uw_interest interest = {0};
    set_up(1);
    SHOW("no type", uw_task_spawn(loop, NULL, NULL, &task));
    assert(!task.id);
    SHOW("no poll", uw_task_spawn(loop, &(uw_task_type){0}, NULL, NULL));
    SHOW("output outside",
         uw_task_spawn(loop,
                       &(uw_task_type){.poll = stay_pending, .size = 8, .output_offset = 4, .output_size = 8},
                       NULL, NULL));
    SHOW("vast", uw_task_spawn(loop, &(uw_task_type){.poll = stay_pending, .size = SIZE_MAX}, NULL, NULL));
    SHOW("no loop", uw_task_spawn((uw_loop){0}, &probe_type, NULL, NULL));
    SHOW("no future", uw_block_on(loop, NULL, NULL));
    SHOW("no task", uw_task_join(task, NULL, NO_WAKER));
    SHOW("a loop for a task", uw_task_abort((uw_task){loop.id}));
    SHOW("outside a task", uw_poll_sleep(&interest, MS, NO_WAKER));
    SHOW("no interest", uw_poll_sleep(NULL, MS, NO_WAKER));
    uw_interest_cancel(NULL);
    uw_interest_cancel(&interest);
    assert(!uw_slab_new(loop, 8, 0).id && !uw_slab_new(loop, SIZE_MAX, 1).id &&
           !uw_slab_new(loop, 8, SIZE_MAX).id);
    assert(!uw_loop_current().id);
    tear_down();
}

CASE(bounded_slab) {
    struct record first = {.finishes_at = 1, .keeps_waker = true}, second = {.finishes_at = 1}, third = {0};
    uw_claim claim;
    set_up(2);
    MUST(uw_slab_claim(slab, &claim));
    spawn(&first);
    SHOW("spawn", try_spawn(&second));
    SHOW("claim", uw_slab_claim(slab, &(uw_claim){0}));
    SHOW("too large", uw_claim_spawn(claim, &(uw_task_type){.poll = stay_pending, .size = 17}, NULL, NULL));
    SHOW("a claim for a task", uw_task_detach((uw_task){claim.id}));
    MUST(uw_claim_spawn(claim, &probe_type, &(struct probe){.record = &second}, &second.task));
    SHOW("claim used again", uw_claim_spawn(claim, &probe_type, NULL, NULL));
    SHOW("and released", uw_claim_release(claim));
    turn();
    MUST(uw_task_join(first.task, NULL, NO_WAKER));
    SHOW("while a waker holds the room", try_spawn(&third));
    uw_waker stale = first.waker;
    uw_waker_drop(&first.waker);
    SHOW("with no turn since", try_spawn(&third));
    turn();
    uw_waker_wake(stale);
    turn();
    SHOW("the last tenant's handle", uw_task_abort(first.task));
    assert(third.polls == 1 && !third.drops);
    MUST(uw_task_detach(second.task));
    MUST(uw_task_detach(third.task));
    tear_down();
}

CASE(growable_slab) {
    uw_claim claims[40];
    loop = uw_loop_new();
    slab = uw_slab_new_growable(loop, sizeof(struct probe), 1);
    MUST(uw_slab_try_claim(slab, &claims[0]));
    assert(uw_slab_try_claim(slab, &claims[1]) == UW_FULL && !claims[1].id);
    for (int i = 1; i < 40; i++) MUST(uw_slab_claim(slab, &claims[i]));
    spawn(&crowd[0]);
    MUST(uw_slab_free(slab));
    assert(try_spawn(&crowd[1]) == UW_STALE_HANDLE);
    MUST(uw_claim_spawn(claims[0], &probe_type, &(struct probe){.record = &crowd[1]}, NULL));
    turn();
    assert(crowd[0].polls == 1 && crowd[1].polls == 1);
    MUST(uw_loop_free(loop));
    assert(uw_claim_spawn(claims[1], &probe_type, NULL, NULL) == UW_STALE_HANDLE);
    for (int i = 1; i < 40; i++) MUST(uw_claim_release(claims[i]));
    MUST(uw_task_detach(crowd[0].task));
    assert(uw_resource_count() == 0);
}

static void do_nothing(void *data) {
    (void)data;
}

CASE(scoped) {
    static const uw_offload_type idle_type = {.work = do_nothing};
    struct record record = {0};
    uw_offload kept;
    set_up(2);
    {
        spawn(&record);
        UW_SCOPED(uw_task) task = record.task;
        UW_SCOPED(uw_claim) claim = {0};
        UW_SCOPED(uw_offload) job = {0};
        MUST(uw_slab_claim(slab, &claim));
        MUST(uw_offload_submit(&idle_type, NULL, &job));
        kept = job;
    }
    assert(uw_task_detach(record.task) == UW_STALE_HANDLE && uw_offload_detach(kept) == UW_STALE_HANDLE);
    MUST(uw_slab_spawn(slab, &(uw_task_type){.poll = stay_pending}, NULL, NULL));
    turn();
    assert(record.polls == 1);
    tear_down();
}

CASE(left_at_exit) {
    uw_claim claim;
    loop = uw_loop_default();
    crowd[1].keeps_waker = true;
    for (int i = 0; i < 3; i++) spawn(&crowd[i]);
    MUST(uw_task_detach(crowd[1].task));
    MUST(uw_task_detach(crowd[2].task));
    slab = uw_slab_new(loop, 0, 1);
    MUST(uw_slab_claim(slab, &claim));
    MUST(uw_slab_free(slab));
    uw_yield();
    assert(crowd[2].polls == 1);
}
