// A waker points at a source. Once that is removed its job is retired, so the waker needs nothing of the
// loop, and keeps only this block alive.
#include "base/services.h"
#include "loop/source.h"

struct wakeable {
    struct uw_resource resource; // open while there are wakers
    atomic_size_t wakers;
    atomic_bool has_one_holder; // of the two: the loop, and the wakers together
    struct uw_source_state source;
};

static void let_go(struct wakeable *target) {
    // Pairs with itself: the second holder frees it after all that the first did.
    if (atomic_exchange_explicit(&target->has_one_holder, true, memory_order_acq_rel)) uw_release(target);
}

static void close_wakers(uint64_t handle);

static const struct uw_resource_kind resource_kind = {.name = "waker", .close = close_wakers};

static void close_wakers(uint64_t handle) {
    let_go(uw_resource_close(&resource_kind, handle));
}

static void detach(struct uw_source_state *source) {
    uw_inbox_retire(&source->job, uw_job_make_ready);
}

static void release(struct uw_source_state *source) {
    let_go(UW_CONTAINER(source, struct wakeable, source));
}

uw_status uw_loop_add_waker_at(uw_loop loop_handle, bool (*callback)(void *data), void *data, uw_waker *waker,
                               uw_source *handle, uw_origin origin) {
    static const struct uw_source_kind kind = {"waker", uw_source_call, NULL, detach, release};
    struct uw_source_request request = {loop_handle, (uw_any_callback)callback, data, handle};
    if (!waker) return uw_source_abandon(NULL, request, UW_INVALID_ARGUMENT);
    *waker = (uw_waker){0};
    struct uw_loop_state *loop;
    uw_status status = uw_source_check(request, &loop);
    if (status) return status;
    struct wakeable *target = uw_resource_new(&resource_kind, sizeof *target, 0, origin);
    if (!target) return UW_NO_MEMORY;
    atomic_init(&target->wakers, 1);
    status = uw_source_attach(&target->source, &kind, loop, request);
    if (status)
        uw_resource_free(&resource_kind, target->resource.handle);
    else
        waker->id = target->resource.handle;
    return status;
}

// Whoever holds a waker keeps its handle good, so no lock is needed.
static struct wakeable *target_of(uw_waker waker) {
    return uw_resource_find(&resource_kind, waker.id);
}

void uw_waker_wake(uw_waker waker) {
    struct wakeable *target = target_of(waker);
    if (target) uw_inbox_post(&target->source.job);
}

uw_waker uw_waker_clone(uw_waker waker) {
    struct wakeable *target = target_of(waker);
    if (target) atomic_fetch_add_explicit(&target->wakers, 1, memory_order_relaxed);
    return target ? waker : (uw_waker){0};
}

void uw_waker_drop(uw_waker *waker) {
    if (!waker) return;
    uint64_t handle = waker->id;
    struct wakeable *target = target_of(*waker);
    waker->id = 0;
    if (!target) uw_resource_refuse_free(&resource_kind, handle);
    // Pairs with itself: the last drop comes after every other waker's use.
    if (target && atomic_fetch_sub_explicit(&target->wakers, 1, memory_order_acq_rel) == 1)
        close_wakers(handle);
}
