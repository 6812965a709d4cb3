// The pools of records and of stacks. A spawn sets a stack aside, so that it is the spawn that fails for want
// of one; but the fiber takes it only when it first runs, so most get one that is still warm.
//
// Unlike a task's slab, these serve all threads and never free a record, which lets a stale handle lock one.
#include <unweave/testing.h>

#include "base/lock.h"
#include "base/services.h"
#include "fiber/state.h"

enum {
    FIRST_GROWTH = 8,
    MOST_STACKS_AT_ONCE = 1024,
    MOST_RECORDS_AT_ONCE = UW_LARGE_PAGE_SIZE / sizeof(struct uw_fiber_state) + 1,
};

// How many of a kind a stock takes at once, and at how many it gives all back.
enum { RESTOCK = 32, OVERSTOCK = 128 };

// No other spawn can have what a stock holds, and a busy worker may hold it for good. So stacks that are
// larger than this count as several.
enum { STOCK_UNIT = 64 * 1024 };

struct record_chunk {
    struct record_chunk *older;
    size_t count;
    struct uw_fiber_state records[];
};

struct stack_chunk {
    struct stack_chunk *older;
    struct stack_chunk *next_fresh; // among those with a stack that has never been used
    struct uw_stack_block *block;
    size_t count, used;
    struct uw_fiber_stack stacks[];
};

// All under the lock.
static struct record_chunk *record_chunks;
static struct stack_chunk *stack_chunks, *fresh_chunks;
static struct uw_fiber_state *free_records;
static struct uw_fiber_stack *warm_stacks;
static size_t record_count, stack_count;
static size_t free_record_count, free_stack_count; // the latter leaves out those that are set aside

static void move_record(struct uw_fiber_state **from, struct uw_fiber_state **to) {
    struct uw_fiber_state *fiber = *from;
    *from = fiber->next;
    fiber->next = *to;
    *to = fiber;
}

// With the lock held.
static void return_records(struct uw_stock *stock) {
    free_record_count += stock->record_count;
    for (; stock->record_count; stock->record_count--) move_record(&stock->records, &free_records);
}

// With the lock held.
static void return_stacks(struct uw_stock *stock) {
    for (struct uw_fiber_stack *stack; (stack = stock->stacks); warm_stacks = stack) {
        stock->stacks = stack->next;
        stack->next = warm_stacks;
    }
    free_stack_count += stock->stack_count + stock->reservations;
    stock->stack_count = stock->reservations = 0;
}

void uw_stock_return(struct uw_stock *stock) {
    if (!stock->record_count && !stock->stack_count && !stock->reservations) return;
    uw_lock();
    return_records(stock);
    return_stacks(stock);
    uw_unlock();
}

// It leaves half, so that a small pool does not grow just because a worker has it all.
static uint32_t take_share(size_t *available, uint32_t most) {
    uint32_t share = (*available + 1) / 2 < most ? (uint32_t)(*available + 1) / 2 : most;
    *available -= share;
    return share;
}

static uint32_t units_per_stack(void) {
    return (uint32_t)((uw_fibers.settings.stack_size + STOCK_UNIT - 1) / STOCK_UNIT);
}

// Returns whether there is now enough for a spawn.
static bool restock(struct uw_stock *stock, uint32_t most) {
    uw_lock();
    if (!stock->reservations && !free_stack_count) return_stacks(stock);
    if (!stock->reservations)
        stock->reservations = take_share(&free_stack_count, 1 + (most - 1) / units_per_stack());
    if (!stock->records) {
        stock->record_count = take_share(&free_record_count, most);
        for (uint32_t i = 0; i < stock->record_count; i++) move_record(&free_records, &stock->records);
    }
    bool is_enough = stock->records && stock->reservations;
    if (!is_enough) {
        return_records(stock);
        return_stacks(stock);
    }
    uw_unlock();
    return is_enough;
}

struct uw_fiber_state *uw_supplies_take(struct uw_fiber_worker *worker) {
    struct uw_stock *stock = worker ? &worker->stock : &(struct uw_stock){0};
    if ((!stock->records || !stock->reservations) && !restock(stock, worker ? RESTOCK : 1)) return NULL;
    struct uw_fiber_state *fiber = stock->records;
    stock->records = fiber->next;
    stock->record_count--;
    stock->reservations--;
    return fiber;
}

static void stock_record(struct uw_stock *stock, struct uw_fiber_state *fiber) {
    fiber->pollee.wakeable.handle = uw_handle_renew(uw_fiber_id(fiber));
    fiber->next = stock->records;
    stock->records = fiber;
    stock->record_count++;
}

// Whoever finds a record's latch under the lock may rely on it until the unlock.
static void take_back(struct uw_wakeable *target) {
    struct uw_fiber_state *fiber = UW_CONTAINER(target, struct uw_fiber_state, pollee.wakeable);
    struct uw_fiber_worker *worker = uw_worker_in_batch(uw_platform_thread_outside_notify());
    struct uw_stock *stock = worker ? &worker->stock : &(struct uw_stock){0};
    if (worker && !fiber->is_watched && stock->record_count < OVERSTOCK) {
        stock_record(stock, fiber);
        return;
    }
    if (stock->record_count >= OVERSTOCK) UW_PROBE("a stock had too many records");
    uw_lock();
    stock_record(stock, fiber);
    return_records(stock);
    uw_unlock();
}

static size_t growth_after(size_t count, size_t most) {
    return count < FIRST_GROWTH ? FIRST_GROWTH : count < most ? count : most;
}

static uw_status add_records(size_t count) {
    struct record_chunk *chunk = uw_allocate_table(sizeof *chunk + count * sizeof *chunk->records);
    if (!chunk) return UW_NO_MEMORY;
    uw_lock();
    for (; chunk->count < count; chunk->count++) {
        struct uw_fiber_state *fiber = &chunk->records[chunk->count];
        fiber->pollee.job.run = uw_fiber_come_home;
        fiber->pollee.wakeable.abandon = take_back;
        fiber->pollee.wakeable.wake = uw_fiber_wake;
        if (!uw_wakeable_add_handle(&fiber->pollee.wakeable, &uw_fibers)) break;
        fiber->next = free_records;
        free_records = fiber;
    }
    chunk->older = record_chunks;
    record_chunks = chunk;
    record_count += chunk->count;
    free_record_count += chunk->count;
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
    uw_lock();
    *chunk = (struct stack_chunk){stack_chunks, fresh_chunks, block, count, 0};
    stack_chunks = fresh_chunks = chunk;
    stack_count += count;
    free_stack_count += count;
    uw_unlock();
    return UW_OK;
}

uw_status uw_supplies_grow(void) {
    if (!uw_require_services("spawns a fiber")) return UW_WRONG_CONTEXT;
    uw_lock();
    size_t records = free_records ? 0 : growth_after(record_count, MOST_RECORDS_AT_ONCE);
    size_t stacks = free_stack_count ? 0 : growth_after(stack_count, MOST_STACKS_AT_ONCE);
    uw_unlock();
    uw_status status = records ? add_records(records) : UW_OK;
    return status || !stacks ? status : add_stacks(stacks);
}

static struct uw_fiber_stack *take_from_pool(void) {
    uw_lock();
    struct uw_fiber_stack *warm = warm_stacks;
    struct stack_chunk *chunk = fresh_chunks;
    size_t index = warm ? 0 : chunk->used++;
    if (warm)
        warm_stacks = warm->next;
    else if (chunk->used == chunk->count)
        fresh_chunks = chunk->next_fresh;
    uw_unlock();
    if (warm) return warm;
    chunk->stacks[index].coroutine = uw_platform_coroutine_new(chunk->block, index, uw_fiber_main);
    return &chunk->stacks[index];
}

// With one from the stock, the one that was set aside for this fiber can serve another spawn.
struct uw_fiber_stack *uw_stock_take_stack(struct uw_stock *stock) {
    struct uw_fiber_stack *stack = stock->stacks;
    if (!stack) return take_from_pool();
    stock->stacks = stack->next;
    stock->stack_count--;
    stock->reservations++;
    return stack;
}

void uw_stock_give_stack(struct uw_stock *stock, struct uw_fiber_stack *stack) {
    if ((stock->stack_count + stock->reservations) * units_per_stack() >= OVERSTOCK) {
        UW_PROBE("a stock had too many stacks");
        uw_lock();
        return_stacks(stock);
        uw_unlock();
    }
    stack->next = stock->stacks;
    stock->stacks = stack;
    stock->stack_count++;
}

void uw_supplies_visit(void (*visit)(struct uw_fiber_state *fiber)) {
    for (struct record_chunk *chunk = record_chunks; chunk; chunk = chunk->older)
        for (size_t i = 0; i < chunk->count; i++) visit(&chunk->records[i]);
}

static void forget_handle(struct uw_fiber_state *fiber) {
    uw_wakeable_remove_handle(&fiber->pollee.wakeable);
}

void uw_supplies_free(bool frees_stacks) {
    uw_lock();
    uw_supplies_visit(forget_handle);
    uw_unlock();
    for (struct record_chunk *chunk; (chunk = record_chunks); uw_release(chunk)) record_chunks = chunk->older;
    for (struct stack_chunk *chunk; (chunk = stack_chunks); uw_release(chunk)) {
        stack_chunks = chunk->older;
        if (frees_stacks) uw_platform_stacks_free(chunk->block);
    }
}
