// A slab holds room for one loop's tasks, so that spawning them allocates nothing. Calls are for that loop's
// thread, as those of task.h are.
#pragma once

#include <unweave/task.h>

typedef struct uw_slab {
    uint64_t id;
} uw_slab;

// Room for `capacity` tasks whose state has up to `state_size` bytes. A growable one doubles when it is full.
// Zeroed if `capacity` is 0, there is no memory, or the loop is not this thread's to use.
#define uw_slab_new(loop, state_size, capacity) uw_slab_new_at((loop), (state_size), (capacity), UW_HERE)
#define uw_slab_new_growable(loop, state_size, capacity) \
    uw_slab_new_growable_at((loop), (state_size), (capacity), UW_HERE)
uw_slab uw_slab_new_at(uw_loop loop, size_t state_size, size_t capacity, uw_origin origin);
uw_slab uw_slab_new_growable_at(uw_loop loop, size_t state_size, size_t capacity, uw_origin origin);

// Its tasks and claims live on, and its memory goes with the last of them.
uw_status uw_slab_free(uw_slab slab);

static inline void uw_slab_leave_scope_(const uw_slab *slab) {
    uw_slab_free(*slab);
}

// As uw_task_spawn. UW_FULL if it is bounded and has no room, and UW_INVALID_ARGUMENT if the state is too
// large. A task takes up room for as long as anything holds its memory.
uw_status uw_slab_spawn(uw_slab slab, const uw_task_type *type, const void *state, uw_task *task);

// Room for one task, set aside. Spawn it or release it.
typedef struct uw_claim {
    uint64_t id;
} uw_claim;

// They fail as uw_slab_spawn does, with `*claim` zeroed. The second never allocates, and gives UW_FULL where
// the first would grow the slab.
uw_status uw_slab_claim(uw_slab slab, uw_claim *claim);
uw_status uw_slab_try_claim(uw_slab slab, uw_claim *claim);

// As uw_slab_spawn, but it cannot run out of room. After a failure the claim is still the caller's.
uw_status uw_claim_spawn(uw_claim claim, const uw_task_type *type, const void *state, uw_task *task);

uw_status uw_claim_release(uw_claim claim);

static inline void uw_claim_leave_scope_(const uw_claim *claim) {
    uw_claim_release(*claim);
}
