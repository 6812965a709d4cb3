// The platform's services, which a notify and firmware's other cores have to do without.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Moves a fiber that is on another core to the boot core, so the caller may come back on another thread.
void uw_seek_services(void);

// Each returns whether the caller may go on. `action` is a literal such as "allocates", for the
// simulator's report. The first seeks them.
bool uw_require_services(const char *action);
bool uw_require_no_notify(const char *action);

// NULL if there is no memory, or no services.
void *uw_allocate(size_t size);

// For a block from uw_allocate that could hold a pointer, or NULL. It works in any context: without
// services, the block is kept for the next uw_allocate to free.
void uw_release(void *block);

// Frees those that were kept. Needs services.
void uw_release_kept(void);
