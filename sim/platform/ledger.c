#include "platform/ledger.h"

#include "core/arena.h"
#include "core/backtrace.h"
#include "core/coroutine.h"
#include "platform/fibers.h"

enum { FIRST_BUCKETS = 32 };

struct table {
    struct ledger_entry **buckets;
    size_t size, count;
};

struct ledger ledger;

static struct table machines, ops, pairs, fibers, tasks, holders;
static bool has_entries;

void ledger_reset(void) {
    ledger = (struct ledger){0};
    if (!has_entries) return;
    has_entries = false;
    machines = ops = pairs = fibers = tasks = holders = (struct table){0};
}

static struct ledger_entry **bucket_of(const struct table *table, uint64_t key) {
    return &table->buckets[scramble(key) & (table->size - 1)];
}

static void *find(const struct table *table, uint64_t key) {
    struct ledger_entry *entry = table->size ? *bucket_of(table, key) : NULL;
    while (entry && entry->key != key) entry = entry->next;
    return entry;
}

static void insert(struct table *table, struct ledger_entry *entry) {
    entry->next = *bucket_of(table, entry->key);
    *bucket_of(table, entry->key) = entry;
    table->count++;
}

static void grow(struct table *table) {
    has_entries = true;
    struct table old = *table;
    size_t size = old.size ? 2 * old.size : FIRST_BUCKETS;
    *table = (struct table){arena_allocate(size * sizeof(void *)), size, 0};
    for (size_t i = 0; i < old.size; i++)
        for (struct ledger_entry *entry = old.buckets[i], *next; entry; entry = next) {
            next = entry->next;
            insert(table, entry);
        }
}

static void *add(struct table *table, uint64_t key, size_t size) {
    struct ledger_entry *entry = find(table, key);
    if (entry) return entry;
    if (table->count == table->size) grow(table);
    entry = arena_allocate(size);
    entry->key = key;
    insert(table, entry);
    return entry;
}

struct machine_entry *ledger_machine(uint64_t handle) {
    return find(&machines, handle);
}

struct machine_entry *ledger_add_machine(uint64_t handle) {
    return add(&machines, handle, sizeof(struct machine_entry));
}

struct op_entry *ledger_op(uintptr_t address) {
    return find(&ops, address);
}

struct op_entry *ledger_add_op(uintptr_t address) {
    return add(&ops, address, sizeof(struct op_entry));
}

struct fiber_entry *ledger_fiber(uint64_t handle) {
    return find(&fibers, handle);
}

struct fiber_entry *ledger_add_fiber(uint64_t handle) {
    return add(&fibers, handle, sizeof(struct fiber_entry));
}

struct task_entry *ledger_task(uint64_t handle) {
    return find(&tasks, handle);
}

struct task_entry *ledger_add_task(uint64_t handle) {
    return add(&tasks, handle, sizeof(struct task_entry));
}

struct holder_entry *ledger_holder(uintptr_t mutex) {
    return find(&holders, mutex);
}

struct holder_entry *ledger_add_holder(uintptr_t mutex) {
    return add(&holders, mutex, sizeof(struct holder_entry));
}

uint64_t *ledger_last_taken(uint64_t receiver, uw_queue queue, uint64_t sender) {
    struct pair {
        struct ledger_entry entry;
        uint64_t last_taken;
    } *pair = add(&pairs, scramble(scramble(receiver) + sender) + queue, sizeof *pair);
    return &pair->last_taken;
}

void ledger_set_pending(struct op_entry *op, bool is_pending) {
    if (is_pending) {
        op->newer = NULL;
        op->older = ledger.newest_pending;
        if (op->older) op->older->newer = op;
        ledger.newest_pending = op;
        ledger.pending_count++;
    } else {
        *(op->newer ? &op->newer->older : &ledger.newest_pending) = op->older;
        if (op->older) op->older->newer = op->newer;
        ledger.pending_count--;
    }
    sim.guards_ops = ledger.pending_count && !ledger.is_aborted;
}

void ledger_note_deed(struct deed *deed) {
    deed->thread = sim.current->id;
    deed->stack.fiber = fiber_on(sim.current);
    deed->stack.depth = backtrace_walk(sim.current, deed->stack.pcs, sim.tracing ? BACKTRACE_DEPTH : 1);
}
