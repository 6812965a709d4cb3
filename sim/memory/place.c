#include "memory/place.h"

#include "core/backtrace.h"
#include "core/coroutine.h"
#include "memory/heap.h"

struct place place_of(uintptr_t address) {
    struct place place = {.address = address, .owner = NO_THREAD};
    if (address < PAGE_BYTES) return (struct place){.owner = NO_THREAD};
    if (address < HEAP_BASE) {
        place.region = REGION_GLOBAL;
    } else if (address < STACKS_BASE) {
        const struct block *block = heap_block_near(address);
        place.region = block && block->kind == BLOCK_THREAD_LOCAL ? REGION_THREAD_LOCAL : REGION_HEAP;
        if (!block) return place;
        place.base = block->base;
        place.size = block->size;
        place.origin = block->caller ? block->caller : block->origin;
        place.owner = block->allocated_by;
    } else if (address < GUEST_END && stack_slot_of(address) && stack_slot_of(address) < sim.slot_count) {
        const struct thread *owner = &sim.threads[stack_slot_of(address)];
        place.region = REGION_STACK;
        place.owner = owner->id;
        if (owner->state < THREAD_ENDED) backtrace_frame_holding(address, &place.base, &place.origin);
    } else if (address < GUEST_END && coroutine_exists(stack_slot_of(address))) {
        place.region = REGION_STACK;
        const struct coroutine *owner = &coroutines[stack_slot_of(address)];
        place.fiber = owner->fiber;
        if (!owner->has_returned) backtrace_frame_holding(address, &place.base, &place.origin);
    } else {
        place = (struct place){.owner = NO_THREAD, .region = REGION_HOST};
    }
    return place;
}
