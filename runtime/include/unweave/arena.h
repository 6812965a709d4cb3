// An arena hands out pieces of one block, and gives them all back at once. It is one resource however
// many pieces there are. One thread at a time may use it.
#pragma once

#include <stdint.h>

#include <unweave/resource.h>
#include <unweave/status.h>

typedef struct uw_arena {
    uint64_t id;
} uw_arena;

// It holds `capacity` bytes and never grows. Zeroed if there is no memory.
#define uw_arena_new(capacity) uw_arena_new_at((capacity), UW_HERE)
uw_arena uw_arena_new_at(size_t capacity, uw_origin origin);

// Zeroed memory, aligned to 16 bytes, that lasts until the arena is reset or freed. NULL if there is no
// room or the handle is stale. It never asks the platform for memory, so any core may call it.
void *uw_arena_alloc(uw_arena arena, size_t size);

// Takes back every piece.
uw_status uw_arena_reset(uw_arena arena);

uw_status uw_arena_free(uw_arena arena);

static inline void uw_arena_leave_scope_(const uw_arena *arena) {
    uw_arena_free(*arena);
}
