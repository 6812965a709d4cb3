#include <unweave/heap.h>

#include "base/blocks.h"
#include "base/console.h"
#include "base/lock.h"
#include "base/services.h"
#include "lifecycle/exit.h"

UW_NEEDS_START;

// `caller` lets the simulator's reports say whose block it is.
static void *allocate(size_t size, size_t spare, uw_origin origin, const void *caller) {
    void *block = uw_allocate(size + spare);
    if (!block) return NULL;
    uw_trace_for_checks(UW_TRACE_ALLOCATE, (uintptr_t)block, (uintptr_t)caller, NULL);
    uw_lock();
    bool is_tracked = uw_blocks_add((struct uw_block){block, size, size + spare, origin});
    uw_unlock();
    if (is_tracked) return block;
    uw_platform_free(block);
    return NULL;
}

void *uw_malloc_at(size_t size, uw_origin origin) {
    return allocate(size, 0, origin, __builtin_return_address(0));
}

void *uw_calloc_at(size_t count, size_t size, uw_origin origin) {
    if (size && count > SIZE_MAX / size) return NULL;
    void *block = allocate(count * size, 0, origin, __builtin_return_address(0));
    return block ? __builtin_memset(block, 0, count * size) : NULL;
}

// Firmware cannot grow a block, so a large one that grows gets room to spare: many small steps then cost
// linear time. A small one stays exact, so that the simulator sees an overrun.
void *uw_realloc_at(void *block, size_t size, uw_origin origin) {
    enum { LARGE = 4096, SPARE_FRACTION = 4 };
    uw_lock();
    struct uw_block *old = block ? uw_blocks_find(block) : NULL;
    size_t old_size = old ? old->size : 0;
    bool fits = old && size >= old_size && size <= old->capacity;
    if (fits) *old = (struct uw_block){block, size, old->capacity, origin};
    uw_unlock();
    if (fits) return block;
    if (block && !old) {
        uw_warn("%s:%d: uw_realloc was given what is not a live block", origin.file, origin.line);
        return NULL;
    }
    size_t spare =
        old_size >= LARGE && size > old_size && size < SIZE_MAX / 2 ? old_size / SPARE_FRACTION : 0;
    void *moved = allocate(size, spare, origin, __builtin_return_address(0));
    if (moved && block) {
        __builtin_memcpy(moved, block, old_size < size ? old_size : size);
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
