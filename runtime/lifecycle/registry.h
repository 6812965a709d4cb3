// Every open resource, in the order in which they were made.
#pragma once

#include <stdint.h>

#include <unweave/resource.h>
#include <unweave/status.h>

#include "base/handles.h"
#include "base/list.h"

// Resources may be closed in any order, whichever holds which.
struct uw_resource_kind {
    const char *name;
    void (*detach)(void *object);          // under the lock, as its handle goes stale; may be NULL
    void (*before_sweep)(uint64_t handle); // before the sweep closes anything; may be NULL
    void (*close)(uint64_t handle);        // for the sweep; if NULL, uw_resource_free
    bool holds_bytes;                      // so the sweep's warning gives their number
};

// The first member of each one's struct.
struct uw_resource {
    struct uw_link link;
    const struct uw_resource_kind *kind;
    uint64_t handle;
    uw_origin origin;
    size_t bytes;
    bool is_prepared; // for the sweep
    bool is_swept;    // and so off the list
};

// An origin for what the runtime makes for itself, and so is no leak.
#define UW_BY_RUNTIME ((uw_origin){NULL, -1, false})

// Allocates `zeroed_size` bytes of zeros and `more` after them. NULL if there is no memory.
void *uw_resource_new(const struct uw_resource_kind *kind, size_t zeroed_size, size_t more, uw_origin origin);

// As uw_handle_find.
static inline void *uw_resource_find(const struct uw_resource_kind *kind, uint64_t handle) {
    return uw_handle_find(kind, handle);
}

// Makes the handle stale, and returns the object for the caller to release. NULL if it already was.
void *uw_resource_close(const struct uw_resource_kind *kind, uint64_t handle);

// Closes and releases. Returns as a public `_free` call does.
uw_status uw_resource_free(const struct uw_resource_kind *kind, uint64_t handle);

// What such a call does with a handle that names nothing.
uw_status uw_resource_refuse_free(const struct uw_resource_kind *kind, uint64_t handle);

// Calls `before_sweep` for each that has one. No other thread may be left.
void uw_registry_prepare_sweep(void);

// For the sweep: takes the newest off the list, and copies it. Its handle stays good.
bool uw_registry_take_newest(struct uw_resource *copy);
