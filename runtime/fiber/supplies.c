// The pools of records and of stacks. A spawn sets a stack aside, so that it is the spawn that fails for want
// of one; but the fiber takes it only when it first runs, so most get one that is still warm.
#include "base/lock.h"
#include "base/services.h"
#include "fiber/state.h"

enum { FIRST_GROWTH = 8, LARGEST_GROWTH = 1024 };

struct record_chunk {
    struct record_chunk *older;
    size_t count;
    struct uw_fiber_state records[];
};

struct stack_chunk {
    struct stack_chunk *older;
    struct uw_fiber_stack stacks[];
};

// All under the lock.
static struct record_chunk *record_chunks;
static struct stack_chunk *stack_chunks;
static struct uw_fiber_state *free_records;
static struct uw_fiber_stack *warm_stacks, *fresh_stacks;
static size_t record_count, stack_count, in_use;

// Each worker may be keeping one to itself.
static bool lacks_stack(void) {
    return in_use + uw_fibers.settings.workers >= stack_count;
}

struct uw_fiber_state *uw_supplies_take(void) {
    struct uw_fiber_state *fiber = lacks_stack() ? NULL : free_records;
    if (!fiber) return NULL;
    free_records = fiber->next;
    in_use++;
    return fiber;
}

size_t uw_supplies_in_use(void) {
    return in_use;
}

void uw_supplies_note_end(void) {
    in_use--;
}

void uw_supplies_take_back(struct uw_wakeable *target) {
    struct uw_fiber_state *fiber = UW_CONTAINER(target, struct uw_fiber_state, pollee.wakeable);
    uw_lock();
    target->handle = uw_handle_renew(target->handle);
    fiber->next = free_records;
    free_records = fiber;
    uw_unlock();
}

static size_t growth_after(size_t count) {
    return count < FIRST_GROWTH ? FIRST_GROWTH : count < LARGEST_GROWTH ? count : LARGEST_GROWTH;
}

static uw_status add_records(size_t count) {
    struct record_chunk *chunk = uw_allocate(sizeof *chunk + count * sizeof *chunk->records);
    if (!chunk) return UW_NO_MEMORY;
    __builtin_memset(chunk, 0, sizeof *chunk + count * sizeof *chunk->records);
    uw_lock();
    for (; chunk->count < count; chunk->count++) {
        struct uw_fiber_state *fiber = &chunk->records[chunk->count];
        fiber->pollee.job.run = uw_fiber_come_home;
        fiber->pollee.wakeable.abandon = uw_supplies_take_back;
        fiber->pollee.wakeable.wake = uw_fiber_wake;
        if (!(fiber->pollee.wakeable.handle = uw_handle_add(&uw_wakeable_type, &fiber->pollee.wakeable)))
            break;
        fiber->next = free_records;
        free_records = fiber;
    }
    chunk->older = record_chunks;
    record_chunks = chunk;
    record_count += chunk->count;
    uw_unlock();
    return chunk->count ? UW_OK : UW_NO_MEMORY;
}

static uw_status add_stacks(size_t count) {
    struct stack_chunk *chunk = uw_allocate(sizeof *chunk + count * sizeof *chunk->stacks);
    struct uw_stack_block *block;
    if (!chunk) return UW_NO_MEMORY;
    while (count && uw_platform_stacks_new(uw_fibers.settings.stack_size, count, &block)) count /= 2;
    if (!count) {
        uw_release(chunk);
        return UW_NO_MEMORY;
    }
    for (size_t i = 0; i < count; i++)
        chunk->stacks[i] = (struct uw_fiber_stack){&chunk->stacks[i + 1], NULL, block, i};
    uw_lock();
    chunk->stacks[count - 1].next = fresh_stacks;
    fresh_stacks = chunk->stacks;
    chunk->older = stack_chunks;
    stack_chunks = chunk;
    stack_count += count;
    uw_unlock();
    return UW_OK;
}

uw_status uw_supplies_grow(void) {
    if (!uw_require_services("spawns a fiber")) return UW_WRONG_CONTEXT;
    uw_lock();
    size_t records = free_records ? 0 : growth_after(record_count);
    size_t stacks = lacks_stack() ? growth_after(stack_count) : 0;
    uw_unlock();
    uw_status status = records ? add_records(records) : UW_OK;
    return status || !stacks ? status : add_stacks(stacks);
}

struct uw_fiber_stack *uw_stack_take(struct uw_fiber_worker *worker) {
    struct uw_fiber_stack *stack = worker->spare;
    worker->spare = NULL;
    if (stack) return stack;
    uw_lock();
    struct uw_fiber_stack **pool = warm_stacks ? &warm_stacks : &fresh_stacks;
    stack = *pool;
    *pool = stack->next;
    uw_unlock();
    if (!stack->coroutine)
        stack->coroutine = uw_platform_coroutine_new(stack->block, stack->index, uw_fiber_main);
    return stack;
}

void uw_stack_give_back(struct uw_fiber_worker *worker, struct uw_fiber_stack *stack) {
    struct uw_fiber_stack *colder = worker->spare;
    worker->spare = stack;
    if (!colder) return;
    uw_lock();
    colder->next = warm_stacks;
    warm_stacks = colder;
    uw_unlock();
}

void uw_supplies_visit(void (*visit)(struct uw_fiber_state *fiber)) {
    for (struct record_chunk *chunk = record_chunks; chunk; chunk = chunk->older)
        for (size_t i = 0; i < chunk->count; i++) visit(&chunk->records[i]);
}

static void forget_handle(struct uw_fiber_state *fiber) {
    uw_handle_remove(uw_fiber_id(fiber));
}

void uw_supplies_free(bool frees_stacks) {
    uw_lock();
    uw_supplies_visit(forget_handle);
    uw_unlock();
    for (struct record_chunk *chunk; (chunk = record_chunks); uw_release(chunk)) record_chunks = chunk->older;
    for (struct stack_chunk *chunk; (chunk = stack_chunks); uw_release(chunk)) {
        stack_chunks = chunk->older;
        if (frees_stacks) uw_platform_stacks_free(chunk->stacks[0].block);
    }
}
