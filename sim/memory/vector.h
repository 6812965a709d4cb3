// Vector clocks. Entry s is the last epoch of the thread in slot s that is known; entry 0 is the
// number of the last seq_cst fence that is known. Entries past `length` are 0. Storage is in the
// arena, and a zeroed struct is an empty clock.
#pragma once

#include <stdint.h>

struct vector {
    uint32_t *entries;
    uint16_t length, capacity;
};

void vector_extend(struct vector *vector, uint32_t length);

static inline uint32_t vector_get(const struct vector *vector, uint32_t index) {
    return index < vector->length ? vector->entries[index] : 0;
}

static inline void vector_set(struct vector *vector, uint32_t index, uint32_t value) {
    if (index >= vector->length) vector_extend(vector, index + 1);
    vector->entries[index] = value;
}

static inline void vector_join(struct vector *into, const struct vector *from) {
    uint32_t length = from->length;
    if (length > into->length) vector_extend(into, length);
    uint32_t *restrict to = into->entries;
    const uint32_t *restrict source = from->entries;
    for (uint32_t i = 0; i < length; i++) to[i] = source[i] > to[i] ? source[i] : to[i];
}

static inline void vector_copy(struct vector *into, const struct vector *from) {
    into->length = 0;
    vector_join(into, from);
}
