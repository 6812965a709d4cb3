// The platform's services, which a notify and firmware's other cores have to do without.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "platform/platform.h"

// Moves a fiber that is on another core to the boot core, so the caller may come back on another thread.
void uw_seek_services(void);

// Seeks them, and returns whether the caller may go on. `action` is a literal such as "allocates", for the
// simulator's report.
bool uw_require_services(const char *action);

// The same for what only a notify may not do. Returns the calling thread, or NULL.
static inline struct uw_thread *uw_require_no_notify(const char *action) {
    struct uw_thread *self = uw_platform_thread_outside_notify();
    if (!self) uw_trace_for_checks(UW_TRACE_REFUSE_SERVICES, 0, 0, action);
    return self;
}

// NULL if there is no memory, or no services.
void *uw_allocate(size_t size);

// The same, but zeroed. It is for tables and pools, and brings all of their pages in at once.
void *uw_allocate_table(size_t size);

// For a block from uw_allocate that could hold a pointer, or NULL. It works in any context: without
// services, the block is kept for the next uw_allocate to free.
void uw_release(void *block);

// Frees those that were kept. Needs services.
void uw_release_kept(void);
