#include "loop/source_latch.h"

#include "base/lock.h"

struct latch_source {
    struct uw_source_state source;
    uint64_t handle;
    bool has_more;
    struct uw_watcher watcher; // these two are under the lock
    bool is_signalled;
};

static struct latch_source *watching(struct uw_source_state *source) {
    return UW_CONTAINER(source, struct latch_source, source);
}

static void tell(struct uw_watcher *watcher) {
    struct latch_source *watch = UW_CONTAINER(watcher, struct latch_source, watcher);
    if (watcher->latch) watch->is_signalled = true;
    if (watcher->latch) uw_trace(UW_TRACE_WAKE, watch->source.handle, 0, NULL);
    uw_inbox_post(&watch->source.job);
}

// A signal that came before the latch went is still delivered.
bool uw_latch_source_fire(struct uw_source_state *source,
                          bool (*deliver)(struct uw_source_state *source, uint64_t handle, bool *has_more)) {
    struct latch_source *watch = watching(source);
    uw_lock();
    bool is_due = watch->is_signalled || watch->has_more, has_latch = watch->watcher.latch;
    watch->is_signalled = watch->has_more = false;
    uw_unlock();
    bool stays = !is_due || deliver(source, watch->handle, &watch->has_more);
    source->is_due_again |= watch->has_more;
    return stays && has_latch;
}

void uw_latch_source_detach(struct uw_source_state *source) {
    uw_lock();
    uw_latch_unwatch(&watching(source)->watcher);
    uw_unlock();
    uw_inbox_retire(&source->job, uw_job_make_ready);
}

uw_status uw_latch_source_add(struct uw_source_request request, const struct uw_source_kind *kind,
                              struct uw_awaited awaited) {
    struct uw_source_state *source;
    uw_status status = uw_source_new(request, kind, sizeof(struct latch_source), &source);
    if (status) return status;
    watching(source)->handle = awaited.handle;
    uw_lock();
    struct uw_latch *latch = awaited.find(awaited.handle);
    if (latch) uw_latch_watch(latch, &watching(source)->watcher, tell);
    uw_unlock();
    return latch ? UW_OK : uw_source_abandon(source, request, UW_STALE_HANDLE);
}
