#include "memory/vector.h"

#include <string.h>

#include "core/arena.h"
#include "core/state.h"

static vector_block *block_at(const struct vector *vector, uint32_t index) {
    return (vector_block *)&vector->entries[index];
}

// It at least doubles, so that threads which come one by one cost no more than their number.
static HOT_PATH void replace_storage(struct vector *vector, uint32_t length) {
    vector->capacity = length > 2 * vector->capacity ? length : 2 * vector->capacity;
    vector->entries = arena_take(vector->capacity * sizeof *vector->entries);
}

OUT_OF_LINE void vector_extend(struct vector *vector, uint32_t length) {
    const struct vector old = *vector;
    vector->length = (uint32_t)round_up(length, VECTOR_BLOCK);
    if (vector->length > old.capacity) replace_storage(vector, vector->length);
    for (uint32_t i = 0; i < vector->length; i += VECTOR_BLOCK)
        *block_at(vector, i) = i < old.length ? *block_at(&old, i) : (vector_block){0};
}

static HOT_PATH void join_blocks(struct vector into, struct vector from) {
    for (uint32_t i = 0; i < from.length; i += VECTOR_BLOCK)
        *block_at(&into, i) = __builtin_elementwise_max(*block_at(&into, i), *block_at(&from, i));
}

// Without AVX2 the greater of two unsigned numbers takes six instructions, for half as many.
__attribute__((target("avx2"))) static void join_wide(const struct vector *into, const struct vector *from) {
    join_blocks(*into, *from);
}

static OUT_OF_LINE void join_long(const struct vector *into, const struct vector *from) {
    if (__builtin_cpu_supports("avx2"))
        join_wide(into, from);
    else
        join_blocks(*into, *from);
}

void vector_copy(struct vector *into, const struct vector *from) {
    if (from->length > into->capacity) replace_storage(into, from->length);
    into->length = from->length;
    if (LIKELY(from->length == VECTOR_BLOCK))
        *block_at(into, 0) = *block_at(from, 0);
    else if (from->length)
        memcpy(into->entries, from->entries, from->length * sizeof *from->entries);
}

void vector_join(struct vector *into, const struct vector *from) {
    if (from->length > into->length) vector_extend(into, from->length);
    if (LIKELY(from->length == VECTOR_BLOCK))
        *block_at(into, 0) = __builtin_elementwise_max(*block_at(into, 0), *block_at(from, 0));
    else if (from->length)
        join_long(into, from);
}
