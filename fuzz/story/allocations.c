#include "story/allocations.h"

#include <stddef.h>

struct allocations allocations;

void *__real_uw_platform_allocate(size_t size);

void *__wrap_uw_platform_allocate(size_t size) {
    allocations.count++;
    return allocations.are_refused ? NULL : __real_uw_platform_allocate(size);
}
