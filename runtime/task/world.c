#include <unweave/world.h>

#include "base/console.h"
#include "base/services.h"
#include "lifecycle/registry.h"

struct value {
    struct value *older;
    const char *type;
    size_t size;
    void (*drop)(void *value);
    _Alignas(16) unsigned char bytes[];
};

struct world {
    struct uw_resource resource;
    struct value *newest;
};

static void sweep(uint64_t handle);

static const struct uw_resource_kind kind = {.name = "world", .close = sweep};

static void sweep(uint64_t handle) {
    struct world *world = uw_resource_close(&kind, handle);
    for (struct value *value = world->newest, *older; value; value = older) {
        older = value->older;
        uw_release(value);
    }
    uw_release(world);
}

uw_world uw_world_new_at(uw_origin origin) {
    struct world *world = uw_resource_new(&kind, sizeof *world, 0, origin);
    return (uw_world){world ? world->resource.handle : 0};
}

static struct value *next_to_drop(const struct world *world) {
    struct value *value = world->newest;
    while (value && !value->drop) value = value->older;
    return value;
}

// A drop may use the world's other values, add one, free the world or exit, so all stay until the last is
// done.
uw_status uw_world_free(uw_world handle) {
    struct world *world = uw_resource_find(&kind, handle.id);
    if (!world) return uw_resource_refuse_free(&kind, handle.id);
    for (struct value *value; (value = next_to_drop(world));) {
        void (*drop)(void *) = value->drop;
        value->drop = NULL;
        drop(value->bytes);
        if (!uw_resource_find(&kind, handle.id)) return UW_OK;
    }
    sweep(handle.id);
    return UW_OK;
}

static bool is_same_text(const char *one, const char *other) {
    while (*one && *one == *other) one++, other++;
    return *one == *other;
}

void *uw_world_find_(uw_world handle, const char *type, size_t size) {
    const struct world *world = uw_resource_find(&kind, handle.id);
    for (struct value *value = world ? world->newest : NULL; value; value = value->older)
        if (value->size == size && is_same_text(value->type, type)) return value->bytes;
    return NULL;
}

uw_status uw_world_add_(uw_world handle, const char *type, size_t size, const void *initial,
                        void (*drop)(void *)) {
    struct world *world = uw_resource_find(&kind, handle.id);
    if (!world) return UW_STALE_HANDLE;
    if (uw_world_find_(handle, type, size)) return UW_BUSY;
    struct value *value = uw_allocate(sizeof *value + size);
    if (!value) return UW_NO_MEMORY;
    *value = (struct value){world->newest, type, size, drop};
    if (initial)
        __builtin_memcpy(value->bytes, initial, size);
    else
        __builtin_memset(value->bytes, 0, size);
    world->newest = value;
    return UW_OK;
}

uw_status uw_handler_resolve_(uw_handler *handler, uw_world world, void (*function)(const void *, void *),
                              const uw_need *needs) {
    if (!handler) return UW_INVALID_ARGUMENT;
    uw_handler resolved = {.world_ = world, .function_ = function};
    *handler = (uw_handler){0};
    if (!function) return UW_INVALID_ARGUMENT;
    if (!uw_resource_find(&kind, world.id)) return UW_STALE_HANDLE;
    for (const uw_need *need = needs; need->type_; need++) {
        size_t index = need->offset_ / sizeof(void *);
        if (index >= UW_MOST_NEEDS) return UW_INVALID_ARGUMENT;
        resolved.needs_[index] = uw_world_find_(world, need->type_, need->size_);
        if (resolved.needs_[index]) continue;
        uw_warn("a handler needs a `%s`, which its world does not have", need->type_);
        return UW_NOT_FOUND;
    }
    *handler = resolved;
    return UW_OK;
}

uw_status uw_handler_run(const uw_handler *handler, void *event) {
    if (!handler) return UW_INVALID_ARGUMENT;
    if (!uw_resource_find(&kind, handler->world_.id)) return UW_STALE_HANDLE;
    handler->function_(handler->needs_, event);
    return UW_OK;
}
