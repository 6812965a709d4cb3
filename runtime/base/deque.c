#include "base/deque.h"

#include <unweave/testing.h>

#include "platform/platform.h"

// A thief may still be reading an outgrown ring, so all are kept until the deque is destroyed.
// Together they are smaller than the newest.
struct uw_deque_ring {
    struct uw_deque_ring *outgrown;
    size_t capacity; // a power of two
    void *_Atomic slots[];
};

static struct uw_deque_ring *new_ring(size_t capacity, struct uw_deque_ring *outgrown) {
    if (capacity > SIZE_MAX / 2 / sizeof(void *)) return NULL;
    struct uw_deque_ring *ring = uw_platform_allocate(sizeof *ring + capacity * sizeof *ring->slots);
    if (!ring) return NULL;
    ring->outgrown = outgrown;
    ring->capacity = capacity;
    return ring;
}

static void *_Atomic *slot_at(struct uw_deque_ring *ring, int64_t index) {
    return &ring->slots[(size_t)index & (ring->capacity - 1)];
}

uw_status uw_deque_init(struct uw_deque *deque, size_t capacity) {
    size_t rounded = 1;
    while (rounded < capacity && rounded <= SIZE_MAX / 2) rounded *= 2;
    struct uw_deque_ring *ring = new_ring(rounded, NULL);
    atomic_init(&deque->top, 0);
    atomic_init(&deque->bottom, 0);
    atomic_init(&deque->ring, ring);
    return ring ? UW_OK : UW_NO_MEMORY;
}

void uw_deque_destroy(struct uw_deque *deque) {
    struct uw_deque_ring *ring = atomic_exchange_explicit(&deque->ring, NULL, memory_order_relaxed);
    while (ring) {
        struct uw_deque_ring *outgrown = ring->outgrown;
        uw_platform_free(ring);
        ring = outgrown;
    }
}

static struct uw_deque_ring *grow(struct uw_deque *deque, struct uw_deque_ring *full, int64_t top,
                                  int64_t bottom) {
    if (uw_platform_context() != UW_CONTEXT_ORDINARY) return NULL;
    struct uw_deque_ring *ring = new_ring(full->capacity * 2, full);
    if (!ring) return NULL;
    UW_PROBE("deque grew");
    for (int64_t index = top; index < bottom; index++) {
        void *item = atomic_load_explicit(slot_at(full, index), memory_order_relaxed);
        atomic_store_explicit(slot_at(ring, index), item, memory_order_relaxed);
    }
    // Pairs with the acquire of `ring` in uw_deque_steal: a thief that sees it sees the copies.
    atomic_store_explicit(&deque->ring, ring, memory_order_release);
    return ring;
}

uw_status uw_deque_push(struct uw_deque *deque, void *item) {
    int64_t bottom = atomic_load_explicit(&deque->bottom, memory_order_relaxed);
    // Pairs with the CAS in uw_deque_steal: a thief has read its slot before we reuse it.
    int64_t top = atomic_load_explicit(&deque->top, memory_order_acquire);
    struct uw_deque_ring *ring = atomic_load_explicit(&deque->ring, memory_order_relaxed);
    if ((uint64_t)(bottom - top) >= ring->capacity) ring = grow(deque, ring, top, bottom);
    if (!ring) return UW_NO_MEMORY;
    uw_trace(UW_TRACE_PUSH, (uintptr_t)deque, (uint64_t)bottom, NULL);
    atomic_store_explicit(slot_at(ring, bottom), item, memory_order_relaxed);
    // Pairs with the acquire of `bottom` in uw_deque_steal: a thief that sees it sees the item.
    atomic_store_explicit(&deque->bottom, bottom + 1, memory_order_release);
    return UW_OK;
}

// Takes index `top` against all comers. It is seq_cst so that it is ordered with both fences.
static bool claim_top(struct uw_deque *deque, int64_t top) {
    return atomic_compare_exchange_strong_explicit(&deque->top, &top, top + 1, memory_order_seq_cst,
                                                   memory_order_relaxed);
}

// Every store to `bottom` is a release, as in push, since a thief may learn of an item from any of
// them, and C23 no longer lets a relaxed store continue a release sequence.
void *uw_deque_pop(struct uw_deque *deque) {
    int64_t last = atomic_load_explicit(&deque->bottom, memory_order_relaxed) - 1;
    struct uw_deque_ring *ring = atomic_load_explicit(&deque->ring, memory_order_relaxed);
    atomic_store_explicit(&deque->bottom, last, memory_order_release);
    // Pairs with the fence in uw_deque_steal: either a thief sees this bottom, or we see its top.
    atomic_thread_fence(memory_order_seq_cst);
    int64_t top = atomic_load_explicit(&deque->top, memory_order_relaxed);
    void *item = top <= last ? atomic_load_explicit(slot_at(ring, last), memory_order_relaxed) : NULL;
    if (top < last) return item;
    if (top == last && !claim_top(deque, top)) {
        UW_PROBE("deque pop lost the last item");
        item = NULL;
    }
    atomic_store_explicit(&deque->bottom, last + 1, memory_order_release);
    return item;
}

enum uw_steal uw_deque_steal(struct uw_deque *deque, void **item) {
    // Pairs with the CAS of whoever took the item before this one.
    int64_t top = atomic_load_explicit(&deque->top, memory_order_acquire);
    // Pairs with the fence in uw_deque_pop.
    atomic_thread_fence(memory_order_seq_cst);
    // Pairs with the owner's releases of `bottom`.
    if (top >= atomic_load_explicit(&deque->bottom, memory_order_acquire)) return UW_STEAL_EMPTY;
    // Pairs with the release in grow.
    struct uw_deque_ring *ring = atomic_load_explicit(&deque->ring, memory_order_acquire);
    void *oldest = atomic_load_explicit(slot_at(ring, top), memory_order_relaxed);
    if (!claim_top(deque, top)) {
        UW_PROBE("deque steal lost a race");
        return UW_STEAL_LOST_RACE;
    }
    uw_trace(UW_TRACE_STEAL, (uintptr_t)deque, (uint64_t)top, NULL);
    *item = oldest;
    return UW_STEAL_TAKEN;
}
