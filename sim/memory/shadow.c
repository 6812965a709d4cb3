#include "memory/shadow.h"

#include "core/arena.h"

struct shadow_leaf *shadow_leaves[GUEST_END >> SHADOW_LEAF_BITS];

static uint32_t **claimed;
static size_t claimed_count, claimed_capacity;

struct shadow_leaf *shadow_add_leaf(uintptr_t address) {
    return shadow_leaves[address >> SHADOW_LEAF_BITS] = map_pages(0, sizeof(struct shadow_leaf));
}

void shadow_claim(uint32_t *cell) {
    RESERVE(claimed, claimed_capacity, claimed_count + 1);
    claimed[claimed_count++] = cell;
    *cell = SHADOW_EMPTY;
}

void shadow_reset(void) {
    while (claimed_count) *claimed[--claimed_count] = SHADOW_UNTOUCHED;
}
