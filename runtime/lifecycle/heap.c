#include <unweave/heap.h>

#include "base/blocks.h"
#include "base/console.h"
#include "base/lock.h"
#include "base/services.h"
#include "lifecycle/exit.h"

UW_NEEDS_START;

// `caller` lets the simulator's reports say whose block it is.
static void *allocate(size_t size, uw_origin origin, const void *caller) {
    void *block = uw_allocate(size);
    if (!block) return NULL;
    uw_platform_trace(UW_TRACE_ALLOCATE, (uintptr_t)block, (uintptr_t)caller, NULL);
    uw_lock();
    bool is_tracked = uw_blocks_add((struct uw_block){block, size, origin});
    uw_unlock();
    if (is_tracked) return block;
    uw_platform_free(block);
    return NULL;
}

void *uw_malloc_at(size_t size, uw_origin origin) {
    return allocate(size, origin, __builtin_return_address(0));
}

void *uw_calloc_at(size_t count, size_t size, uw_origin origin) {
    if (size && count > SIZE_MAX / size) return NULL;
    void *block = allocate(count * size, origin, __builtin_return_address(0));
    return block ? __builtin_memset(block, 0, count * size) : NULL;
}

void *uw_realloc_at(void *block, size_t size, uw_origin origin) {
    uw_lock();
    const struct uw_block *old = block ? uw_blocks_find(block) : NULL;
    size_t kept = old && old->size < size ? old->size : size;
    uw_unlock();
    if (block && !old) {
        uw_warn("%s:%d: uw_realloc was given what is not a live block", origin.file, origin.line);
        return NULL;
    }
    void *moved = allocate(size, origin, __builtin_return_address(0));
    if (moved && block) {
        __builtin_memcpy(moved, block, kept);
        uw_free(block);
    }
    return moved;
}

uw_status uw_free(void *block) {
    if (!block) return UW_OK;
    if (!uw_require_services("frees memory")) return UW_WRONG_CONTEXT;
    uw_lock();
    bool was_live = uw_blocks_remove(block);
    uw_unlock();
    if (!was_live) {
        uw_warn("ignoring the free of what is not a live block");
        return UW_STALE_HANDLE;
    }
    uw_platform_free(block);
    return UW_OK;
}

void uw_block_leave_scope_(const void *variable) {
    void *block;
    __builtin_memcpy(&block, variable, sizeof block);
    uw_free(block);
}
