// The program's heap, for calls that allocate on its behalf.
#pragma once

#include "memory/heap.h"

// Whether the scenario fails the allocation that is about to be made; if so, sets errno. It may take a step.
bool program_runs_out(void);

// As their namesakes, but the scenario cannot fail them.
void *program_malloc(size_t size);
void program_free(void *pointer);

// As heap_allocate, but NULL for a size that no machine could grant. Rounding such a size leaves it so.
void *program_allocate(size_t size, size_t alignment, enum block_kind kind, bool zeroed);
size_t whole_pages(size_t size);

// With races allowed, a free can be the other side of one, and so is a step.
void program_begin_free(const void *pointer);

// A copy of `length` bytes, with a NUL after them.
char *program_string(const char *text, size_t length);
