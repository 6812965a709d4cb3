#include "guest/annotations.h"

#include "core/arena.h"
#include "core/scheduler.h"
#include "memory/order.h"

enum { BUCKETS = 256 };

// Addresses that share a bucket order each other too, which can hide a race but never invents one.
static struct vector *clocks;

void annotations_reset(void) {
    clocks = NULL;
}

static struct vector *clock_at(void *address) {
    step(OP_CALL, (uintptr_t)address, true);
    if (!clocks) clocks = arena_allocate(BUCKETS * sizeof *clocks);
    return &clocks[scramble((uintptr_t)address) % BUCKETS];
}

EXPORTED void __tsan_acquire(void *address);
void __tsan_acquire(void *address) {
    ENTER();
    acquire_from(clock_at(address));
}

EXPORTED void __tsan_release(void *address);
void __tsan_release(void *address) {
    ENTER();
    release_into(clock_at(address));
}
