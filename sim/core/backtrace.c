#include "core/backtrace.h"

#include "core/image.h"
#include "core/thread.h"

struct cursor {
    const struct thread *thread;
    uintptr_t frame, pc;
};

// libc keeps no frame pointers, so below a callback the register may hold anything.
static bool go_to_caller(struct cursor *cursor) {
    uintptr_t frame = cursor->frame;
    if (frame % 8 || frame < thread_stack_bottom(cursor->thread) ||
        frame > stack_end(cursor->thread->slot) - 16)
        return false;
    const uintptr_t *words = (const uintptr_t *)frame;
    if (words[0] <= frame || !image_has_code(words[1])) return false;
    cursor->frame = words[0];
    cursor->pc = words[1];
    return true;
}

uint32_t backtrace_walk(const struct thread *thread, uint32_t *pcs, uint32_t capacity) {
    struct cursor cursor = {thread, thread->frame, thread->pc};
    uint32_t depth = 0;
    do pcs[depth++] = (uint32_t)cursor.pc;
    while (depth < capacity && go_to_caller(&cursor));
    return depth;
}

void backtrace_of(const struct thread *thread, struct backtrace *stack) {
    stack->depth = backtrace_walk(thread, stack->pcs, BACKTRACE_DEPTH);
}

bool backtrace_frame_holding(const struct thread *thread, uintptr_t address, uint64_t *frame, uint32_t *pc) {
    struct cursor cursor = {thread, thread->frame, thread->pc};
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
