#include "memory/atomic.h"

#include "core/arena.h"
#include "core/decision.h"
#include "core/scheduler.h"
#include "memory/access.h"
#include "memory/location.h"
#include "memory/order.h"
#include "memory/seq_cst.h"

void atomics_reset(void) {
    locations_reset();
    histories_reset();
}

static inline uint64_t fold(atomic_value value) {
    return (uint64_t)value + (uint64_t)(value >> 64) * UINT64_C(0x9e3779b97f4a7c15);
}

static HOT_PATH struct location *begin(enum op_kind kind, uintptr_t address, uint32_t size,
                                       enum order order) {
    step(kind, address, kind != OP_LOAD);
    // seq_cst accesses to different objects commute; with a seq_cst fence they do not.
    if (order == ORDER_SEQ_CST && sim.weak_memory) touch(SHARED_SEQ_CST, false);
    if (UNLIKELY(sim.event)) {
        sim.event->order = order;
        sim.event->size = size;
    }
    // A compare-and-swap is checked as a write only once it is known to be one.
    access_check((void *)address, size, ACCESS_ATOMIC | (kind == OP_STORE || kind == OP_UPDATE));
    return location_of(address, size);
}

static struct store *choose(enum choice_kind kind, const struct location *location, struct store **stores,
                            uint32_t count) {
    if (count == 1 && !sim.asks_always) return stores[0];
    struct subject subjects[HISTORY_LENGTH];
    for (uint32_t i = 0; i < count; i++) subjects[i] = (struct subject){stores[i]->thread_id, stores[i]->pc};
    struct store *store = stores[decide(kind, count, subjects)];
    sim.current->has_read_stale |= kind == CHOICE_STALE && store != location->newest;
    if (UNLIKELY(sim.event) && store != location->newest) {
        sim.event->flags |= kind == CHOICE_STALE ? EVENT_STALE : EVENT_EARLY;
        sim.event->missed_pc = store->newer->pc;
    }
    return store;
}

static OUT_OF_LINE struct store *choose_among_open(enum choice_kind kind, const struct location *location,
                                                   enum order order) {
    struct store *window[HISTORY_LENGTH];
    uint32_t length = history_window(location, order, true, window), count = 1;
    for (uint32_t i = 1; i < length; i++)
        if (!window[i]->updated) window[count++] = window[i];
    return choose(kind, location, window, count);
}

// The store that a new one is to follow.
static HOT_PATH struct store *choose_open(enum choice_kind kind, const struct location *location,
                                          enum order order) {
    if (LIKELY(location->open_count == 1 && !sim.asks_always)) return location->newest;
    return choose_among_open(kind, location, order);
}

static HOT_PATH void read_from(struct store *store, uint32_t size, enum order order) {
    struct thread *thread = sim.current;
    if (store->released.length)
        vector_join(order_acquires(order) ? &thread->clock : &thread->observed, &store->released);
    if (!thread->has_read_loosely)
        thread->has_read_loosely = store->epoch > vector_get(&thread->clock, store->slot);
    digest_add_value((uint64_t)value_cut(store->value, size));
    if (UNLIKELY(sim.event)) {
        sim.event->value = (uint64_t)store->value;
        sim.event->cause = store->event;
    }
}

static HOT_PATH void note_load(const struct location *location, struct store *store, enum order order) {
    history_note_read(store);
    if (order == ORDER_SEQ_CST && sim.weak_memory) seq_cst_note(location, store, false);
}

// A thread takes over the head of the last one in its slot, so the tree does not grow with threads that
// ended.
static struct release_head *own_head(struct location *location, bool create) {
    const struct thread *thread = sim.current;
    struct release_head **link = &location->heads;
    for (uint32_t bits = thread->slot; *link && (*link)->slot != thread->slot; bits /= 2)
        link = &(*link)->branches[bits % 2];
    struct release_head *head = *link;
    if (!create) return head && head->thread_id == thread->id ? head : NULL;
    if (!head) {
        head = *link = arena_allocate(sizeof *head);
        head->slot = thread->slot;
    }
    head->thread_id = thread->id;
    return head;
}

// Fills in what a load that acquires from the new `store` comes to know.
static OUT_OF_LINE void release_through(struct location *location, struct store *store, enum order order,
                                        bool is_update) {
    const struct thread *thread = sim.current;
    if (is_update || location->mixed) vector_copy(&store->released, &store->older->released);
    if (order_releases(order)) {
        vector_copy(&own_head(location, true)->clock, &thread->clock);
        release_into(&store->released);
    } else {
        vector_join(&store->released, &thread->released);
        const struct release_head *head = own_head(location, false);
        if (head) vector_join(&store->released, &head->clock);
    }
}

static HOT_PATH void write_after(struct location *location, struct store *previous, uintptr_t address,
                                 uint32_t size, atomic_value value, enum order order, bool is_update) {
    if (value != previous->value) spin_note_change();
    if (!previous->newer) value_write(address, size, value);
    if (is_update) {
        previous->updated = true;
        location->open_count--;
    }
    struct store *store = history_insert(location, previous, value, order);
    if (order == ORDER_SEQ_CST && sim.weak_memory) seq_cst_note(location, store, true);
    if (order_releases(order) || location->heads || previous->released.length || sim.current->released.length)
        release_through(location, store, order, is_update);
    if (UNLIKELY(sim.event)) {
        store->event = trace_index(sim.event);
        sim.event->result = (uint64_t)value;
    }
    history_trim(location);
}

atomic_value atomic_do_load(uintptr_t address, uint32_t size, enum order order) {
    struct location *location = begin(OP_LOAD, address, size, order);
    struct store *store = location->newest, *window[HISTORY_LENGTH];
    if (location->length > 1 || sim.asks_always)
        store = choose(CHOICE_STALE, location, window, history_window(location, order, false, window));
    read_from(store, size, order);
    note_load(location, store, order);
    return store->value;
}

void atomic_do_store(uintptr_t address, uint32_t size, atomic_value value, enum order order) {
    sim.current->operands = fold(value);
    struct location *location = begin(OP_STORE, address, size, order);
    digest_add_value((uint64_t)value);
    write_after(location, choose_open(CHOICE_PLACE, location, order), address, size, value, order, false);
}

static HOT_PATH atomic_value apply(enum update update, atomic_value old, atomic_value operand) {
    switch (update) {
    case UPDATE_ADD: return old + operand;
    case UPDATE_SUB: return old - operand;
    case UPDATE_AND: return old & operand;
    case UPDATE_OR: return old | operand;
    case UPDATE_XOR: return old ^ operand;
    case UPDATE_NAND: return ~(old & operand);
    default: return operand;
    }
}

atomic_value atomic_do_update(uintptr_t address, uint32_t size, enum update update, atomic_value operand,
                              enum order order) {
    sim.current->operands = fold(operand);
    struct location *location = begin(OP_UPDATE, address, size, order);
    struct store *previous = choose_open(CHOICE_STALE, location, order);
    atomic_value old = previous->value, value = value_cut(apply(update, old, operand), size);
    read_from(previous, size, order);
    write_after(location, previous, address, size, value, order, true);
    return old;
}

// A store that holds the expected value has to be one that the new store can follow.
static struct store *choose_to_compare(const struct location *location, const struct comparison *comparison) {
    if (location->length == 1 && !sim.asks_always) return location->newest;
    struct store *window[HISTORY_LENGTH];
    uint32_t if_equal = history_window(location, comparison->success, true, window);
    // Only seq_cst makes one access's window differ from another's.
    bool is_seq_cst = comparison->success == ORDER_SEQ_CST || comparison->failure == ORDER_SEQ_CST;
    uint32_t if_unequal =
        is_seq_cst ? history_window(location, comparison->failure, false, window) : if_equal;
    uint32_t count = 1;
    for (uint32_t i = 1; i < if_equal || i < if_unequal; i++)
        if (window[i]->value == comparison->expected ? i < if_equal && !window[i]->updated : i < if_unequal)
            window[count++] = window[i];
    return choose(CHOICE_STALE, location, window, count);
}

atomic_value atomic_do_compare(uintptr_t address, uint32_t size, struct comparison *comparison) {
    sim.current->operands = hash_add(fold(comparison->expected), fold(comparison->desired));
    struct location *location = begin(OP_CAS, address, size, comparison->success);
    if (comparison->failure == ORDER_SEQ_CST && sim.weak_memory) touch(SHARED_SEQ_CST, false);
    struct store *previous = choose_to_compare(location, comparison);
    atomic_value old = previous->value;
    comparison->succeeded = old == comparison->expected;
    if (comparison->succeeded && comparison->weak && sim.weak_memory && previous == location->newest &&
        decide(CHOICE_WEAK_CAS, 2, NULL)) {
        comparison->succeeded = false;
        trace_flag(EVENT_SPURIOUS);
    }
    read_from(previous, size, comparison->succeeded ? comparison->success : comparison->failure);
    if (comparison->succeeded) {
        access_check((void *)address, size, ACCESS_ATOMIC | ACCESS_WRITE);
        write_after(location, previous, address, size, comparison->desired, comparison->success, true);
    } else {
        note_load(location, previous, comparison->failure);
        trace_flag(EVENT_FAILED);
    }
    return old;
}

void atomic_do_fence(enum order order) {
    struct thread *thread = sim.current;
    bool is_ordered = order == ORDER_SEQ_CST && sim.weak_memory;
    step(OP_FENCE, is_ordered ? SHARED_SEQ_CST : 0, is_ordered);
    if (UNLIKELY(sim.event)) sim.event->order = order;
    if (order_acquires(order)) acquire_from(&thread->observed);
    if (is_ordered) {
        touch(SHARED_SEQ_CST, true);
        history_note_seq_cst_fence();
    }
    if (order_releases(order)) release_into(&thread->released);
}

void atomic_do_locked(enum op_kind kind, uintptr_t address, uint64_t size) {
    bool writes = kind != OP_LOAD;
    step(kind, address, writes);
    if (UNLIKELY(sim.event)) sim.event->order = ORDER_SEQ_CST;
    struct location *location = location_of(address, 1);
    location->mixed = true;
    acquire_from(&location->newest->released);
    access_check((void *)address, size, ACCESS_ATOMIC | writes);
    if (writes) release_into(&location->newest->released);
}
