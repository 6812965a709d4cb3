// A task that does as it is told, and counts what is done to it.
#pragma once

#include "../named.h"

struct record {
    int polls, drops, output_drops;
    int finishes_at; // the poll that has a result; 0 is none
    bool keeps_waker;
    uw_waker waker; // a clone, from its first poll
    void (*on_poll)(struct record *record, uw_waker waker);
    uw_task task;
};

struct probe {
    char padding[3];
    struct record *record; // the output too
};

static inline uw_status poll_probe(void *state, uw_waker waker) {
    struct record *record = ((struct probe *)state)->record;
    assert(!record->drops);
    if (!record->polls++ && record->keeps_waker) record->waker = uw_waker_clone(waker);
    if (record->on_poll) record->on_poll(record, waker);
    return record->polls == record->finishes_at ? UW_OK : UW_PENDING;
}

static inline void drop_probe(void *state) {
    assert(!((struct probe *)state)->record->drops++);
}

static inline void drop_probe_output(void *output) {
    assert(!(*(struct record **)output)->output_drops++);
}

static const uw_task_type probe_type = {.name = "probe",
                                        .size = sizeof(struct probe),
                                        .poll = poll_probe,
                                        .drop = drop_probe,
                                        UW_OUTPUT(struct probe, record),
                                        .drop_output = drop_probe_output};

#define NO_WAKER ((uw_waker){0})

static uw_loop loop;
static uw_slab slab; // with the second argument `slab`

static inline void set_up(size_t capacity) {
    loop = uw_loop_new();
    if (given("slab")) slab = uw_slab_new(loop, sizeof(struct probe), capacity);
}

static inline void tear_down(void) {
    if (slab.id) MUST(uw_slab_free(slab));
    MUST(uw_loop_free(loop));
}

static inline uw_status try_spawn(struct record *record) {
    struct probe probe = {.record = record};
    return slab.id ? uw_slab_spawn(slab, &probe_type, &probe, &record->task)
                   : uw_task_spawn(loop, &probe_type, &probe, &record->task);
}

static inline void spawn(struct record *record) {
    MUST(try_spawn(record));
}

static inline void turn(void) {
    uw_status status = uw_loop_dispatch(loop);
    assert(status == UW_OK || status == UW_CANCELLED);
}

static inline uw_status await_record(void *record, uw_waker waker) {
    return uw_task_join(((struct record *)record)->task, NULL, waker);
}

static inline void wake_self(struct record *record, uw_waker waker) {
    (void)record;
    uw_waker_wake(waker);
}
