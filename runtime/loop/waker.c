// Wakers, and the source that is made to be woken. Once what a waker points at has left its loop its job is
// retired, so the waker needs nothing of the loop, and keeps only that one block alive.
#include "loop/source_resource.h"
#include "loop/wakeable.h"

const char uw_wakeable_type;

struct waker_source {
    struct uw_source_resource block; // the resource is open while there are wakers
    struct uw_wakeable wakeable;
};

static void close_wakers(uint64_t handle);

static const struct uw_resource_kind resource_kind = {.name = "waker", .close = close_wakers};

static void close_wakers(uint64_t handle) {
    struct uw_source_resource *block = uw_resource_close(&resource_kind, handle);
    uw_source_resource_let_go(&block->source);
}

static void abandon(struct uw_wakeable *wakeable) {
    close_wakers(UW_CONTAINER(wakeable, struct waker_source, wakeable)->block.resource.handle);
}

static void detach(struct uw_source_state *source) {
    uw_inbox_retire(&source->job, uw_job_make_ready);
}

uw_status uw_loop_add_waker_at(uw_loop loop_handle, bool (*callback)(void *data), void *data, uw_waker *waker,
                               uw_source *handle, uw_origin origin) {
    static const struct uw_source_kind kind = {"waker", uw_source_call, NULL, detach,
                                               uw_source_resource_let_go};
    struct uw_source_request request = {loop_handle, (uw_any_callback)callback, data, handle};
    if (!waker) return uw_source_abandon(NULL, request, UW_INVALID_ARGUMENT);
    *waker = (uw_waker){0};
    struct uw_loop_state *loop;
    uw_status status = uw_source_check(request, &loop);
    if (status) return status;
    struct uw_source_resource *block =
        uw_resource_new(&resource_kind, sizeof(struct waker_source), 0, origin);
    if ((status = uw_source_resource_attach(block, &kind, loop, request))) return status;
    UW_CONTAINER(block, struct waker_source, block)->wakeable =
        (struct uw_wakeable){UW_WAKER_REFERENCE, &block->source.job, block->source.handle, abandon, NULL};
    waker->id = block->resource.handle;
    return UW_OK;
}

bool uw_wakeable_add_handle(struct uw_wakeable *target, const void *keeper) {
    if ((target->handle = uw_handle_add(&uw_wakeable_type, target)))
        uw_handle_entrust(target->handle, keeper);
    return target->handle;
}

void uw_wakeable_remove_handle(const struct uw_wakeable *target) {
    uw_handle_entrust(target->handle, NULL);
    uw_handle_remove(target->handle);
}

struct uw_wakeable *uw_wakeable_of(uw_waker waker) {
    const void *type;
    void *object = uw_handle_look_up(waker.id, &type);
    if (object && type == &resource_kind) return &((struct waker_source *)object)->wakeable;
    return object && type == &uw_wakeable_type ? object : NULL;
}

void uw_waker_wake(uw_waker waker) {
    struct uw_wakeable *target = uw_wakeable_of(waker);
    if (!target) return;
    if (!target->job) {
        target->wake(target);
        return;
    }
    uw_trace(UW_TRACE_WAKE, target->handle, 0, NULL);
    uw_inbox_post(target->job);
}

// A task's handle stays good between the last drop and its free, and a clone must not revive it then.
uw_waker uw_waker_clone(uw_waker waker) {
    struct uw_wakeable *target = uw_wakeable_of(waker);
    if (!target || !atomic_load_explicit(&target->references, memory_order_relaxed)) return (uw_waker){0};
    atomic_fetch_add_explicit(&target->references, UW_WAKER_REFERENCE, memory_order_relaxed);
    return waker;
}

static void release_reference(struct uw_wakeable *target, size_t weight) {
    // Pairs with itself: the last to let go comes after every other holder's use.
    if (atomic_fetch_sub_explicit(&target->references, weight, memory_order_acq_rel) == weight)
        target->abandon(target);
}

void uw_wakeable_disown(struct uw_wakeable *target) {
    release_reference(target, UW_OWNER_REFERENCE);
}

void uw_waker_drop(uw_waker *waker) {
    if (!waker || !waker->id) return;
    uint64_t handle = waker->id;
    struct uw_wakeable *target = uw_wakeable_of(*waker);
    waker->id = 0;
    if (target && atomic_load_explicit(&target->references, memory_order_relaxed) >= UW_WAKER_REFERENCE)
        release_reference(target, UW_WAKER_REFERENCE);
    else
        uw_resource_refuse_free(&resource_kind, handle);
}
