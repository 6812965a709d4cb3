#include "guest/mappings.h"

#include <string.h>
#include <sys/mman.h>

#include "core/arena.h"
#include "core/failure.h"
#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/files.h"
#include "guest/malloc.h"
#include "guest/status.h"
#include "memory/access.h"

// Only a mapping that is more than its block has one.
struct mapping {
    struct mapping *next;
    char *pages;
    size_t size;
    bool has_file, is_shared;
    char *unmapped; // a byte for each page, once a part has gone
};

static struct mapping *mappings;

static void *map_over(void *pages, size_t size, int flags, int host, off_t offset) {
    return mmap(pages, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_FIXED | MAP_NORESERVE | flags, host,
                offset);
}

static void drop(struct mapping **link) {
    if ((*link)->has_file && map_over((*link)->pages, (*link)->size, MAP_ANONYMOUS, -1, 0) == MAP_FAILED)
        refuse("the program's heap cannot be mapped again");
    *link = (*link)->next;
}

void mappings_reset(void) {
    while (mappings) drop(&mappings);
}

// The link to the mapping that holds `address`, or else the one at the end of the list.
static struct mapping **find(const void *address) {
    struct mapping **link = &mappings;
    while (*link && (uintptr_t)address - (uintptr_t)(*link)->pages >= (*link)->size) link = &(*link)->next;
    return link;
}

static struct mapping *mapping_at(void *pages, size_t size) {
    struct mapping **link = find(pages);
    if (!*link) *(*link = arena_allocate(sizeof **link)) = (struct mapping){.pages = pages, .size = size};
    return *link;
}

// A private view follows the file until it is written to, so it serves for a shared one that is only read.
static void *map_file(void *pages, size_t size, int descriptor, off_t offset) {
    if (files_is_open(descriptor) && files_host(descriptor) < 0) return errno = ENODEV, MAP_FAILED;
    if (map_over(pages, size, 0, files_host(descriptor), offset) == MAP_FAILED) return MAP_FAILED;
    mapping_at(pages, size)->has_file = true;
    return pages;
}

GUEST(void *, mmap, void *address, size_t size, int protection, int flags, int descriptor, off_t offset) {
    ENTER();
    (void)address;
    bool has_file = !(flags & MAP_ANONYMOUS) && !files_is_zeros(descriptor);
    if ((has_file && flags & MAP_SHARED && protection & PROT_WRITE) ||
        flags & (MAP_FIXED | MAP_FIXED_NOREPLACE))
        refuse("the program calls mmap to write to a file or at a fixed address, which cannot be simulated");
    if (!size) return errno = EINVAL, MAP_FAILED;
    if (has_file) files_step(NO_DESCRIPTOR);
    size = whole_pages(size);
    void *pages = program_allocate(size, PAGE_BYTES, BLOCK_MAPPING, true);
    if (!pages) return MAP_FAILED;
    if (has_file) return map_file(pages, size, descriptor, offset);
    if (flags & MAP_SHARED) mapping_at(pages, size)->is_shared = true;
    return pages;
}

// Returns whether that was the last of it. Until then, the block stays whole.
static bool unmap_part(const struct block *block, uintptr_t address, size_t size) {
    size_t offset = address - block->base, count = block->size / PAGE_BYTES;
    if (size > block->size - offset)
        refuse("the program calls munmap past a mapping, which cannot be simulated");
    struct mapping *mapping = mapping_at((void *)block->base, block->size);
    if (!mapping->unmapped) mapping->unmapped = arena_allocate(count);
    memset(mapping->unmapped + offset / PAGE_BYTES, true, size / PAGE_BYTES);
    spend(1); // so that a loop which only unmaps meets the step limit
    access_free(address, size);
    return !memchr(mapping->unmapped, false, count);
}

GUEST(int, munmap, void *address, size_t size) {
    ENTER();
    if (!size || (uintptr_t)address % PAGE_BYTES) return through_errno(EINVAL);
    program_begin_free(address);
    const struct block *block = heap_block_near((uintptr_t)address);
    if (block && block->kind == BLOCK_MAPPING && !block->freed &&
        (uintptr_t)address - block->base < block->size) {
        bool is_whole = (uintptr_t)address == block->base && whole_pages(size) == block->size;
        if (!is_whole && !unmap_part(block, (uintptr_t)address, whole_pages(size))) return 0;
        address = (void *)block->base;
    }
    heap_free(heap_block_to_free(address, BLOCK_MAPPING, "munmap"));
    struct mapping **link = find(address);
    if (*link) drop(link);
    return 0;
}

GUEST(int, madvise, void *address, size_t size, int advice) {
    ENTER();
    if ((uintptr_t)address % PAGE_BYTES) return through_errno(EINVAL);
    if (advice != MADV_DONTNEED) return 0;
    access_begin(address, true);
    const struct mapping *mapping = *find(address);
    size = whole_pages(size);
    if (mapping && mapping->is_shared) return 0;
    if (mapping && mapping->has_file) {
        access_read(address, size);
        return madvise(address, size, advice);
    }
    access_write(address, size);
    memset(address, 0, size);
    return 0;
}
