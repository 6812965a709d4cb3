#include "base/lock.h"
#include "lifecycle/registry.h"
#include "loop/latches.h"

struct event {
    struct uw_resource resource;
    struct uw_latch latch;
};

static void detach(void *event) {
    uw_latch_abandon(&((struct event *)event)->latch);
}

static const struct uw_resource_kind kind = {.name = "event", .detach = detach};

struct uw_latch *uw_event_latch(uw_event handle) {
    struct event *event = uw_resource_find(&kind, handle.id);
    return event ? &event->latch : NULL;
}

uw_event uw_event_new_at(uw_origin origin) {
    struct event *event = uw_resource_new(&kind, sizeof *event, 0, origin);
    return (uw_event){event ? event->resource.handle : 0};
}

static uw_status change(uw_event event, void (*how)(struct uw_latch *latch)) {
    uw_lock();
    struct uw_latch *latch = uw_event_latch(event);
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
    struct uw_latch *latch = uw_event_latch(event);
    bool is_set = latch && uw_latch_is_set(latch);
    uw_unlock();
    return is_set;
}

uw_status uw_event_free(uw_event event) {
    return uw_resource_free(&kind, event.id);
}
