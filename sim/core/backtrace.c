#include "core/backtrace.h"

#include "core/coroutine.h"
#include "core/image.h"

struct cursor {
    uint32_t slot;
    uintptr_t frame, pc;
};

static struct cursor top_of(uint32_t slot) {
    const struct thread *thread = slot < FIRST_COROUTINE_SLOT ? &sim.threads[slot] : coroutines[slot].thread;
    if (thread && thread->stack_slot == slot) return (struct cursor){slot, thread->frame, thread->pc};
    return (struct cursor){slot, coroutines[slot].frame, coroutines[slot].pc};
}

uintptr_t backtrace_innermost_frame(uint32_t slot) {
    return top_of(slot).frame;
}

// libc keeps no frame pointers, so below a callback the register may hold anything.
static bool go_to_caller(struct cursor *cursor) {
    uintptr_t frame = cursor->frame;
    if (frame % 8 || frame < stack_bottom(cursor->slot) || frame > stack_end(cursor->slot) - 16) return false;
    const uintptr_t *words = (const uintptr_t *)frame;
    if (words[0] <= frame || !image_has_code(words[1])) return false;
    cursor->frame = words[0];
    cursor->pc = words[1];
    return true;
}

static uint32_t walk(struct cursor cursor, uint32_t *pcs, uint32_t capacity) {
    uint32_t depth = 0;
    do pcs[depth++] = (uint32_t)cursor.pc;
    while (depth < capacity && go_to_caller(&cursor));
    return depth;
}

uint32_t backtrace_walk(const struct thread *thread, uint32_t *pcs, uint32_t capacity) {
    return walk((struct cursor){thread->stack_slot, thread->frame, thread->pc}, pcs, capacity);
}

void backtrace_of(const struct thread *thread, struct backtrace *stack) {
    stack->depth = backtrace_walk(thread, stack->pcs, BACKTRACE_DEPTH);
    stack->fiber = fiber_on(thread);
}

void backtrace_of_slot(uint32_t slot, struct backtrace *stack) {
    stack->depth = walk(top_of(slot), stack->pcs, BACKTRACE_DEPTH);
    stack->fiber = coroutines[slot].fiber;
}

bool backtrace_frame_holding(uintptr_t address, uint64_t *frame, uint32_t *pc) {
    struct cursor cursor = top_of(stack_slot_of(address));
    while (cursor.frame <= address)
        if (!go_to_caller(&cursor)) return false;
    *frame = cursor.frame;
    *pc = (uint32_t)cursor.pc;
    return true;
}

uint64_t backtrace_hash(const struct backtrace *stack) {
    uint64_t hash = 1;
    for (uint32_t i = 0; i < stack->depth; i++) hash = hash_add(hash, stack->pcs[i]);
    return hash;
}
