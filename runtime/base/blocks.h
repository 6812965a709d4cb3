// The table of the tracked heap's live blocks, by address. It stands apart from them, so a pointer can be
// checked without being followed. Every call needs the lock.
#pragma once

#include <stdint.h>

#include <unweave/resource.h>

struct uw_block {
    void *address;
    size_t size, capacity;
    uw_origin origin;
};

// False if there is no memory.
bool uw_blocks_add(struct uw_block block);

// NULL unless `address` is a live block's. Good until the table is next changed.
struct uw_block *uw_blocks_find(const void *address);

// False unless `address` was a live block's.
bool uw_blocks_remove(const void *address);

// Steps through the blocks, from a `*cursor` of 0, in an order that does not depend on their addresses.
bool uw_blocks_next(uint32_t *cursor, struct uw_block *block);

// Forgets them all, and frees the table.
void uw_blocks_clear(void);
