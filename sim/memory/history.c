// RC11 without promises. Coherence: a thread cannot go behind a store that it knows of, by
// happens-before from its writer or from one of its readers. seq_cst fences are ordered as they run,
// and each case of RC11's psc relation that has one becomes one more way of knowing a store.
#include "memory/history.h"

#include "core/arena.h"
#include "core/clock.h"
#include "memory/order.h"
#include "memory/seq_cst.h"

enum { FENCES_KEPT = 64 };

#define RANK_GAP (UINT64_C(1) << 32)

// Hardware does not hold a store back for this long, so neither does the simulator.
#define VISIBLE_AFTER_NS (10 * MILLISECOND)

// fences[n % FENCES_KEPT]: all that happens before any of the first n seq_cst fences.
static struct vector fences[FENCES_KEPT];
static uint32_t fence_count;
static bool cut_short;

void histories_reset(void) {
    for (uint32_t i = 0; i <= fence_count && i < FENCES_KEPT; i++) fences[i] = (struct vector){0};
    fence_count = 0;
    cut_short = false;
    seq_cst_reset();
}

bool history_was_cut_short(void) {
    return cut_short;
}

void history_note_seq_cst_fence(void) {
    const struct vector *previous = &fences[fence_count++ % FENCES_KEPT];
    struct vector *fence = &fences[fence_count % FENCES_KEPT];
    sim.current->clock.entries[0] = fence_count;
    seq_cst_start_batch();
    vector_copy(fence, previous);
    vector_join(fence, &sim.current->clock);
}

static HOT_PATH struct store *new_store(struct location *location, atomic_value value) {
    struct store *store = location->spare;
    if (store) {
        location->spare = store->older;
        store->released.length = store->readers.length = 0;
    } else {
        store = arena_take(sizeof *store);
        store->released = (struct vector){0};
        store->readers = (struct vector){0};
    }
    store->value = value;
    store->event = 0;
    store->updated = false;
    location->length++;
    location->open_count++;
    return store;
}

static OUT_OF_LINE void drop_oldest(struct location *location) {
    struct store *store = location->oldest;
    location->oldest = store->newer;
    if (store->newer) store->newer->older = NULL;
    location->length--;
    location->open_count -= !store->updated;
    store->older = location->spare;
    location->spare = store;
}

static void empty_heads(struct release_head *head) {
    for (; head; head = head->branches[1]) {
        head->clock.length = 0;
        empty_heads(head->branches[0]);
    }
}

void history_restart(struct location *location, atomic_value value) {
    uint64_t rank = location->length ? location->newest->rank + RANK_GAP : 0;
    while (location->length) drop_oldest(location);
    struct store *store = new_store(location, value);
    store->rank = rank;
    store->older = store->newer = NULL;
    store->slot = store->epoch = store->pc = 0;
    store->thread_id = NO_THREAD;
    store->time_ns = 0;
    store->fences_before = UINT32_MAX;
    location->newest = location->oldest = store;
    location->truncated = false;
    if (location->heads) empty_heads(location->heads);
}

__attribute__((always_inline)) struct store *history_insert(struct location *location, struct store *previous,
                                                            atomic_value value, enum order order) {
    const struct thread *thread = sim.current;
    struct store *store = new_store(location, value);
    struct store *next = previous->newer;
    store->older = previous;
    store->newer = next;
    previous->newer = store;
    if (LIKELY(!next)) {
        location->newest = store;
        store->rank = previous->rank + RANK_GAP;
    } else {
        next->older = store;
        store->rank = previous->rank + (next->rank - previous->rank) / 2;
        if (store->rank == previous->rank) seq_cst_start_batch(); // ranks no longer tell these apart
    }
    store->seq_cst_batch = seq_cst_batch;
    store->time_ns = sim.now_ns;
    store->pc = thread->pc;
    store->thread_id = thread->id;
    store->slot = thread->slot;
    store->epoch = thread->epoch;
    store->fences_before = order == ORDER_SEQ_CST ? fence_count : UINT32_MAX;
    return store;
}

__attribute__((always_inline)) void history_trim(struct location *location) {
    if (LIKELY(sim.keeps_old_stores && !location->mixed)) {
        if (location->length <= HISTORY_LENGTH) return;
        drop_oldest(location);
        location->truncated = true;
    } else {
        for (; location->length > 1; location->truncated = false) drop_oldest(location);
    }
}

static bool known_to(const struct store *store, const struct vector *clock) {
    if (store->epoch <= vector_get(clock, store->slot)) return true;
    uint32_t length = store->readers.length < clock->length ? store->readers.length : clock->length;
    for (uint32_t slot = 1; slot < length; slot++)
        if (store->readers.entries[slot] - 1 < clock->entries[slot]) return true;
    return false;
}

uint32_t history_window(const struct location *location, enum order order, bool writes,
                        struct store *window[HISTORY_LENGTH]) {
    const struct vector *clock = &sim.current->clock;
    bool seq_cst = order == ORDER_SEQ_CST;
    uint32_t fence = seq_cst ? fence_count : clock->entries[0], count = 0;
    if (fence && fence_count - fence >= FENCES_KEPT) {
        fence = fence_count - FENCES_KEPT + 1;
        cut_short = true;
    }
    bool is_behind = false; // a newer store is seq_cst
    for (struct store *store = location->newest; store; store = store->older) {
        if (is_behind && (store->rank == store->newer->rank || !seq_cst_may_use(location, store, writes)))
            return count;
        window[count++] = store;
        if (known_to(store, clock) || (fence && known_to(store, &fences[fence % FENCES_KEPT])) ||
            store->fences_before < fence)
            return count;
        if (seq_cst && store->fences_before != UINT32_MAX) {
            // Otherwise some schedule has this access run first, to the same effect.
            if (!sim.current->has_read_loosely || store->seq_cst_batch != seq_cst_batch) return count;
            is_behind = true;
        }
        if (sim.now_ns - store->time_ns >= VISIBLE_AFTER_NS) {
            cut_short = true;
            return count;
        }
    }
    cut_short |= location->truncated;
    return count;
}

void history_note_read(struct store *store) {
    const struct thread *thread = sim.current;
    if (store->epoch > vector_get(&thread->clock, store->slot) && !vector_get(&store->readers, thread->slot))
        vector_set(&store->readers, thread->slot, thread->epoch);
}
