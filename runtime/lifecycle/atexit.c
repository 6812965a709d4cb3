#include "lifecycle/atexit.h"

#include <unweave/lifecycle.h>

#include "base/handles.h"
#include "base/list.h"
#include "base/lock.h"
#include "base/services.h"
#include "lifecycle/exit.h"

struct handler {
    struct uw_link link;
    void (*function)(void *data);
    void *data;
    uint64_t handle;
};

static struct uw_list handlers; // its address is their type among handles
static bool is_too_late;

uw_atexit_handle uw_atexit(void (*function)(void *data), void *data) {
    struct handler *handler = function && uw_has_full_entry() ? uw_allocate(sizeof *handler) : NULL;
    if (!handler) return (uw_atexit_handle){0};
    uw_lock();
    uint64_t handle = is_too_late ? 0 : uw_handle_add(&handlers, handler);
    *handler = (struct handler){.function = function, .data = data, .handle = handle};
    if (handle) {
        uw_list_append(&handlers, &handler->link);
        uw_trace(UW_TRACE_ADD_HANDLER, handle, (uintptr_t)function, NULL);
    }
    uw_unlock();
    if (!handle) uw_release(handler);
    return (uw_atexit_handle){handle};
}

static void take_out(struct handler *handler) {
    uw_list_remove(&handlers, &handler->link);
    uw_handle_remove(handler->handle);
}

uw_status uw_atexit_remove(uw_atexit_handle handle) {
    uw_lock();
    struct handler *handler = uw_handle_find(&handlers, handle.id);
    if (handler) take_out(handler);
    uw_unlock();
    if (!handler) return UW_STALE_HANDLE;
    uw_trace(UW_TRACE_REMOVE_HANDLER, handle.id, 0, NULL);
    uw_release(handler);
    return UW_OK;
}

// Each handler leaves the list before it runs, so one that exits comes back here for the rest.
void uw_atexit_run(bool last) {
    for (;;) {
        uw_lock();
        struct handler *handler = handlers.last ? UW_CONTAINER(handlers.last, struct handler, link) : NULL;
        if (handler) take_out(handler);
        if (!handler && last) is_too_late = true;
        uw_unlock();
        if (!handler) return;
        struct handler taken = *handler;
        uw_release(handler);
        uw_trace(UW_TRACE_RUN_HANDLER, taken.handle, (uintptr_t)taken.function, NULL);
        taken.function(taken.data);
    }
}
