// The tracked heap. A block that is left at exit is reported with its file and line, or, if that file
// was compiled with NDEBUG, freed. Firmware would otherwise lose it until the next boot.
//
// Any thread may call these, but on firmware only the boot core. Blocks are aligned to 16 bytes.
#pragma once

#include <unweave/resource.h>
#include <unweave/status.h>

// Each returns NULL if there is no memory. A size of 0 gives a block like any other.
#define uw_malloc(size) uw_malloc_at((size), UW_HERE)
#define uw_calloc(count, size) uw_calloc_at((count), (size), UW_HERE)
void *uw_malloc_at(size_t size, uw_origin origin);
void *uw_calloc_at(size_t count, size_t size, uw_origin origin);

// `block` may be NULL. On failure it returns NULL and the block stays as it was; if `block` is not a
// live one, it also warns.
#define uw_realloc(block, size) uw_realloc_at((block), (size), UW_HERE)
void *uw_realloc_at(void *block, size_t size, uw_origin origin);

// NULL is ignored. Anything else that is not a live block is left untouched, with a warning and
// UW_STALE_HANDLE. A pointer, unlike a handle, may have been given out again since it was freed.
uw_status uw_free(void *block);

// As UW_SCOPED, for a block:  UW_SCOPED_BLOCK char *text = uw_malloc(80);
#define UW_SCOPED_BLOCK __attribute__((cleanup(uw_block_leave_scope_), unused))
void uw_block_leave_scope_(const void *variable);
