// The checked heap. Blocks have red zones between them, and a freed block stays out of use until
// much more has been freed after it.
#pragma once

#include "core/state.h"

enum block_kind {
    BLOCK_MALLOC,
    BLOCK_MAPPING,      // from mmap
    BLOCK_THREAD_LOCAL, // these two are the simulator's to free, and never a leak
    BLOCK_INTERNAL,
};

struct block {
    uintptr_t base;
    uint64_t size, capacity;
    uint64_t freed_total; // of all blocks, when this one was freed
    uint32_t next_free;
    uint32_t origin; // the allocating call, or a thread-local's descriptor
    uint32_t caller; // if not 0, the program's own call, for which the runtime made that one
    uint32_t allocated_by, freed_by, freed_pc;
    uint8_t kind;
    bool freed;
};

// For each 8 bytes up to `heap_used`: how many of them the program may touch.
extern uint8_t *heap_valid_bytes;
extern uint64_t heap_used;

void heap_reset(void);

// Never NULL: passing the heap's limit ends the run as unsupported. `alignment` is a power of two.
// Unless `zeroed`, the block holds a fixed pattern.
void *heap_allocate(uint64_t size, uint64_t alignment, enum block_kind kind, bool zeroed);

// Fails unless `pointer` is the start of a live block of this kind. `call` names the caller.
struct block *heap_block_to_free(const void *pointer, enum block_kind kind, const char *call);
void heap_free(struct block *block);

// The block that holds `address`, or else the closest; NULL if there is none. Good until the next
// allocation.
struct block *heap_block_near(uintptr_t address);

// How far, up to `limit`, a scan for a NUL may read from `address` without leaving its block.
uint64_t heap_valid_prefix(uintptr_t address, uint64_t limit);

void heap_check_leaks(void);

// Fails unless the access is within one live block.
void heap_check(uintptr_t address, uint64_t size, unsigned flags);

// A quick test that most good accesses pass. If it is false, heap_check has to say.
static inline bool heap_plainly_allows(uintptr_t address, uint64_t size) {
    uint64_t offset = address - HEAP_BASE;
    return size <= 8 && offset < heap_used && offset % 8 + size <= heap_valid_bytes[offset / 8];
}
