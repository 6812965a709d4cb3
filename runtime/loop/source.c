#include "loop/source.h"

#include "base/lock.h"
#include "base/services.h"

static const char source_type; // for the table of handles

static void release(struct uw_source_state *source) {
    if (source->kind->release)
        source->kind->release(source);
    else
        uw_release(source);
}

// One whose callback is running is released when that returns.
static void remove_source(struct uw_source_state *source) {
    uw_lock();
    uw_handle_remove(source->handle);
    source->handle = 0; // a latch traces it from any thread
    uw_unlock();
    if (source->kind->detach) source->kind->detach(source);
    uw_job_dequeue(&source->job);
    uw_list_remove(&uw_loop_of(&source->job)->sources, &source->link);
    if (!source->is_firing) release(source);
}

struct firing {
    struct uw_unwinder unwinder;
    struct uw_source_state *source;
    bool stays; // a callback that exits never says so
};

static void finish_firing(struct uw_unwinder *unwinder) {
    const struct firing *firing = UW_CONTAINER(unwinder, struct firing, unwinder);
    struct uw_source_state *source = firing->source;
    source->is_firing = false;
    if (!source->handle) {
        release(source);
    } else if (!firing->stays) {
        remove_source(source);
    } else {
        if (source->kind->renew) source->kind->renew(source);
        if (source->is_due_again) uw_job_make_ready(&source->job);
        source->is_due_again = false;
    }
}

static void run_source(struct uw_job *job) {
    struct firing firing = {.source = UW_CONTAINER(job, struct uw_source_state, job)};
    struct uw_source_state *source = firing.source;
    if (source->is_firing) { // this turn is inside its own callback
        source->is_due_again = true;
        return;
    }
    source->is_firing = true;
    uw_unwinder_push(&firing.unwinder, finish_firing);
    firing.stays = source->kind->fire(source);
    uw_unwinder_run(&firing.unwinder);
}

uw_status uw_source_check(struct uw_source_request request, struct uw_loop_state **loop) {
    if (request.handle) *request.handle = (uw_source){0};
    if (!request.callback) return UW_INVALID_ARGUMENT;
    return uw_require_services("adds a source") ? uw_loop_find(request.loop, loop) : UW_WRONG_CONTEXT;
}

uw_status uw_source_attach(struct uw_source_state *source, const struct uw_source_kind *kind,
                           struct uw_loop_state *loop, struct uw_source_request request) {
    source->job.run = run_source;
    source->job.inbox = &loop->inbox;
    source->kind = kind;
    source->callback = request.callback;
    source->data = request.data;
    uw_lock();
    source->handle = uw_handle_add(&source_type, source);
    uw_unlock();
    if (!source->handle) return UW_NO_MEMORY;
    uw_list_append(&loop->sources, &source->link);
    if (request.handle) request.handle->id = source->handle;
    return UW_OK;
}

uw_status uw_source_new(struct uw_source_request request, const struct uw_source_kind *kind, size_t size,
                        struct uw_source_state **source) {
    struct uw_loop_state *loop;
    uw_status status = uw_source_check(request, &loop);
    if (status) return status;
    if (!(*source = uw_allocate(size))) return UW_NO_MEMORY;
    status = uw_source_attach(__builtin_memset(*source, 0, size), kind, loop, request);
    if (status) uw_release(*source);
    return status;
}

uw_status uw_source_abandon(struct uw_source_state *source, struct uw_source_request request,
                            uw_status status) {
    if (request.handle) *request.handle = (uw_source){0};
    if (source) remove_source(source);
    return status;
}

void uw_source_remove_all(struct uw_loop_state *loop) {
    while (loop->sources.last) remove_source(UW_CONTAINER(loop->sources.last, struct uw_source_state, link));
}

struct uw_source_state *uw_source_find(uint64_t handle) {
    return uw_handle_find(&source_type, handle);
}

uw_status uw_source_remove(uw_source handle) {
    if (!uw_require_no_notify("removes a source")) return UW_WRONG_CONTEXT;
    uw_lock();
    struct uw_source_state *source = uw_source_find(handle.id);
    bool is_mine = source && uw_loop_is_mine(uw_loop_of(&source->job));
    uw_unlock();
    if (!is_mine) return source ? UW_WRONG_CONTEXT : UW_STALE_HANDLE;
    remove_source(source);
    return UW_OK;
}

uw_any_callback uw_source_callback(const struct uw_source_state *source) {
    uw_trace(UW_TRACE_CALLBACK, source->handle, (uintptr_t)source->callback, source->kind->name);
    return source->callback;
}

bool uw_source_call(struct uw_source_state *source) {
    return ((bool (*)(void *))uw_source_callback(source))(source->data);
}

bool uw_source_call_once(struct uw_source_state *source) {
    ((void (*)(void *))uw_source_callback(source))(source->data);
    return false;
}
