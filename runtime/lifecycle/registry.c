#include "lifecycle/registry.h"

#include "base/console.h"
#include "base/lock.h"
#include "base/services.h"
#include "lifecycle/exit.h"

static struct uw_list resources;
static size_t count;

UW_NEEDS_START;

void *uw_resource_new(const struct uw_resource_kind *kind, size_t zeroed_size, size_t more,
                      uw_origin origin) {
    struct uw_resource *resource = more <= SIZE_MAX - zeroed_size ? uw_allocate(zeroed_size + more) : NULL;
    if (!resource) return NULL;
    __builtin_memset(resource, 0, zeroed_size);
    resource->kind = kind;
    resource->origin = origin;
    resource->bytes = kind->holds_bytes ? more : 0;
    uw_lock();
    uint64_t handle = resource->handle = uw_handle_add(kind, resource);
    if (handle) {
        uw_list_append(&resources, &resource->link);
        count++;
        uw_trace(UW_TRACE_OPEN, handle, 0, kind->name);
    }
    uw_unlock();
    if (handle) return resource;
    uw_release(resource);
    return NULL;
}

void *uw_resource_close(const struct uw_resource_kind *kind, uint64_t handle) {
    uw_lock();
    struct uw_resource *resource = uw_resource_find(kind, handle);
    if (resource) {
        uw_handle_remove(handle);
        if (!resource->is_swept) uw_list_remove(&resources, &resource->link);
        count--;
        uw_trace(UW_TRACE_CLOSE, handle, 0, NULL);
        if (kind->detach) kind->detach(resource);
    }
    uw_unlock();
    return resource;
}

uw_status uw_resource_refuse_free(const struct uw_resource_kind *kind, uint64_t handle) {
    if (handle) uw_warn("ignoring the free of a stale %s handle", kind->name);
    return UW_STALE_HANDLE;
}

uw_status uw_resource_free(const struct uw_resource_kind *kind, uint64_t handle) {
    void *object = handle ? uw_resource_close(kind, handle) : NULL;
    if (!object) return uw_resource_refuse_free(kind, handle);
    uw_release(object);
    return UW_OK;
}

// A call may close any resource, so the walk starts again after each.
void uw_registry_prepare_sweep(void) {
    uw_lock();
    for (struct uw_link *link = resources.last; link;) {
        struct uw_resource *resource = UW_CONTAINER(link, struct uw_resource, link);
        link = link->previous;
        if (!resource->kind->before_sweep || resource->is_prepared) continue;
        resource->is_prepared = true;
        uw_unlock();
        resource->kind->before_sweep(resource->handle);
        uw_lock();
        link = resources.last;
    }
    uw_unlock();
}

bool uw_registry_take_newest(struct uw_resource *copy) {
    uw_lock();
    struct uw_resource *newest =
        resources.last ? UW_CONTAINER(resources.last, struct uw_resource, link) : NULL;
    if (newest) {
        uw_list_remove(&resources, &newest->link);
        newest->is_swept = true;
        *copy = *newest;
    }
    uw_unlock();
    return newest;
}

size_t uw_resource_count(void) {
    uw_lock();
    size_t open = count;
    uw_unlock();
    return open;
}
