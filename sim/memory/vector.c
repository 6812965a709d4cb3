#include "memory/vector.h"

#include "core/arena.h"

void vector_extend(struct vector *vector, uint32_t length) {
    if (length > vector->capacity) {
        uint32_t capacity = 8;
        while (capacity < length) capacity *= 2;
        uint32_t *entries = arena_allocate(capacity * sizeof *entries);
        for (uint32_t i = 0; i < vector->length; i++) entries[i] = vector->entries[i];
        vector->entries = entries;
        vector->capacity = (uint16_t)capacity;
    } else {
        for (uint32_t i = vector->length; i < length; i++) vector->entries[i] = 0;
    }
    vector->length = (uint16_t)length;
}
