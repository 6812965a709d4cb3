#include "base/blocks.h"

#include "base/services.h"

enum { FIRST_CAPACITY = 16 };

// Entries are numbered from 1, and 0 ends a chain. Each also holds the head of one bucket.
struct entry {
    struct uw_block block; // a NULL address when it is free
    uint32_t next;         // in its bucket, or among the free
    uint32_t bucket;
};

static struct entry *entries;
static uint32_t capacity, used, newest_free; // the capacity is a power of two

static uint32_t *bucket_of(const void *address) {
    uint64_t hash = (uint64_t)(uintptr_t)address * UINT64_C(0x9e3779b97f4a7c15);
    return &entries[(hash >> 32) & (capacity - 1)].bucket;
}

static void place(uint32_t number, struct uw_block block) {
    uint32_t *bucket = bucket_of(block.address);
    entries[number - 1].block = block;
    entries[number - 1].next = *bucket;
    *bucket = number;
}

// Only when every entry is in use.
static bool grow(void) {
    uint32_t larger = capacity ? capacity * 2 : FIRST_CAPACITY;
    struct entry *old = entries, *table = larger ? uw_allocate(larger * sizeof *table) : NULL;
    if (!table) return false;
    entries = table;
    capacity = larger;
    for (uint32_t i = 0; i < capacity; i++) entries[i].bucket = 0;
    for (uint32_t i = 0; i < used; i++) place(i + 1, old[i].block);
    uw_release(old);
    return true;
}

bool uw_blocks_add(struct uw_block block) {
    if (!newest_free && used == capacity && !grow()) return false;
    uint32_t number = newest_free ? newest_free : ++used;
    if (newest_free) newest_free = entries[number - 1].next;
    place(number, block);
    return true;
}

// What points at its entry, or NULL.
static uint32_t *link_to(const void *address) {
    if (!capacity) return NULL;
    uint32_t *link = bucket_of(address);
    while (*link && entries[*link - 1].block.address != address) link = &entries[*link - 1].next;
    return *link ? link : NULL;
}

struct uw_block *uw_blocks_find(const void *address) {
    const uint32_t *link = link_to(address);
    return link ? &entries[*link - 1].block : NULL;
}

bool uw_blocks_remove(const void *address) {
    uint32_t *link = link_to(address);
    if (!link) return false;
    uint32_t number = *link;
    struct entry *entry = &entries[number - 1];
    *link = entry->next;
    entry->block.address = NULL;
    entry->next = newest_free;
    newest_free = number;
    return true;
}

bool uw_blocks_next(uint32_t *cursor, struct uw_block *block) {
    while (*cursor < used && !entries[*cursor].block.address) ++*cursor;
    if (*cursor >= used) return false;
    *block = entries[(*cursor)++].block;
    return true;
}

void uw_blocks_clear(void) {
    uw_release(entries);
    entries = NULL;
    capacity = used = newest_free = 0;
}
