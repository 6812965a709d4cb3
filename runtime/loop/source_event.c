#include "base/lock.h"
#include "loop/latches.h"
#include "loop/source.h"

struct event_source {
    struct uw_source_state source;
    struct uw_watcher watcher; // these two are under the lock
    bool is_signalled;
};

static struct event_source *event_of(struct uw_source_state *source) {
    return UW_CONTAINER(source, struct event_source, source);
}

static void tell(struct uw_watcher *watcher) {
    struct event_source *event = UW_CONTAINER(watcher, struct event_source, watcher);
    if (watcher->latch) event->is_signalled = true;
    uw_inbox_post(&event->source.job);
}

// A signal that came before the event was freed is still delivered.
static bool fire(struct uw_source_state *source) {
    struct event_source *event = event_of(source);
    uw_lock();
    bool is_signalled = event->is_signalled, has_event = event->watcher.latch;
    event->is_signalled = false;
    uw_unlock();
    return (!is_signalled || uw_source_call(source)) && has_event;
}

static void detach(struct uw_source_state *source) {
    uw_lock();
    uw_latch_unwatch(&event_of(source)->watcher);
    uw_unlock();
    uw_inbox_retire(&source->job, uw_job_make_ready);
}

uw_status uw_loop_add_event(uw_loop loop, uw_event event, bool (*callback)(void *data), void *data,
                            uw_source *handle) {
    static const struct uw_source_kind kind = {.name = "event", .fire = fire, .detach = detach};
    struct uw_source_request request = {loop, (uw_any_callback)callback, data, handle};
    struct uw_source_state *source;
    uw_status status = uw_source_new(request, &kind, sizeof(struct event_source), &source);
    if (status) return status;
    uw_lock();
    struct uw_latch *latch = uw_event_latch(event);
    if (latch) uw_latch_watch(latch, &event_of(source)->watcher, tell);
    uw_unlock();
    return latch ? UW_OK : uw_source_abandon(source, request, UW_STALE_HANDLE);
}
