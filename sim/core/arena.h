// The simulator's own memory. Running out ends the schedule as unsupported.
#pragma once

#include <stddef.h>
#include <stdint.h>

// Zeroed, 16-byte aligned, and gone when the next schedule begins.
void *arena_allocate(size_t size);
void *arena_take(size_t size); // not zeroed
void arena_reset(void);

// Returns `items` with room for `needed` of them; added room is zeroed. Lasts across schedules.
void *array_grow(void *items, size_t *capacity, size_t needed, size_t item_size);

#define RESERVE(items, capacity, needed) \
    ((needed) > (capacity) \
         ? (void)((items) = array_grow((items), &(capacity), (needed), sizeof(__typeof__(*(items))))) \
         : (void)0)

// Zeroed pages at `address`, or anywhere if that is 0.
void *map_pages(uintptr_t address, size_t size);
