#include <unweave/arena.h>

#include "lifecycle/registry.h"

enum { ALIGNMENT = 16 };

struct arena {
    struct uw_resource resource; // its `bytes` is the capacity
    size_t used;
    _Alignas(ALIGNMENT) char bytes[];
};

static const struct uw_resource_kind kind = {.name = "arena", .holds_bytes = true};

uw_arena uw_arena_new_at(size_t capacity, uw_origin origin) {
    struct arena *arena = uw_resource_new(&kind, sizeof *arena, capacity, origin);
    return (uw_arena){arena ? arena->resource.handle : 0};
}

void *uw_arena_alloc(uw_arena handle, size_t size) {
    struct arena *arena = uw_resource_find(&kind, handle.id);
    if (!arena) return NULL;
    size_t start = (arena->used + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (start > arena->resource.bytes || size > arena->resource.bytes - start) return NULL;
    arena->used = start + size;
    return __builtin_memset(arena->bytes + start, 0, size);
}

uw_status uw_arena_reset(uw_arena handle) {
    struct arena *arena = uw_resource_find(&kind, handle.id);
    if (!arena) return UW_STALE_HANDLE;
    arena->used = 0;
    return UW_OK;
}

uw_status uw_arena_free(uw_arena arena) {
    return uw_resource_free(&kind, arena.id);
}
