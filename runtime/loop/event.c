#include "base/lock.h"
#include "lifecycle/registry.h"
#include "loop/source_latch.h"

struct event {
    struct uw_resource resource;
    struct uw_latch latch;
};

static void detach(void *event) {
    uw_latch_abandon(&((struct event *)event)->latch);
}

static const struct uw_resource_kind kind = {.name = "event", .detach = detach};

struct uw_latch *uw_event_latch(uint64_t handle) {
    struct event *event = uw_resource_find(&kind, handle);
    return event ? &event->latch : NULL;
}

uw_event uw_event_new_at(uw_origin origin) {
    struct event *event = uw_resource_new(&kind, sizeof *event, 0, origin);
    return (uw_event){event ? event->resource.handle : 0};
}

static uw_status change(uw_event event, void (*how)(struct uw_latch *latch)) {
    uw_lock();
    struct uw_latch *latch = uw_event_latch(event.id);
    if (latch) how(latch);
    uw_unlock();
    return latch ? UW_OK : UW_STALE_HANDLE;
}

uw_status uw_event_signal(uw_event event) {
    return change(event, uw_latch_set);
}

uw_status uw_event_reset(uw_event event) {
    return change(event, uw_latch_clear);
}

bool uw_event_is_set(uw_event event) {
    uw_lock();
    struct uw_latch *latch = uw_event_latch(event.id);
    bool is_set = latch && uw_latch_is_set(latch);
    uw_unlock();
    return is_set;
}

uw_status uw_event_free(uw_event event) {
    return uw_resource_free(&kind, event.id);
}

static bool deliver(struct uw_source_state *source, uint64_t handle, bool *has_more) {
    (void)handle, (void)has_more;
    return uw_source_call(source);
}

static bool fire(struct uw_source_state *source) {
    return uw_latch_source_fire(source, deliver);
}

uw_status uw_loop_add_event(uw_loop loop, uw_event event, bool (*callback)(void *data), void *data,
                            uw_source *handle) {
    static const struct uw_source_kind source_kind = {
        .name = "event", .fire = fire, .detach = uw_latch_source_detach};
    return uw_latch_source_add((struct uw_source_request){loop, (uw_any_callback)callback, data, handle},
                               &source_kind, (struct uw_awaited){uw_event_latch, event.id});
}
