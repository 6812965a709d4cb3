// Each slot has its place in the table of handles for the slab's whole life, so a spawn needs no lock.
#include "base/lock.h"
#include "base/services.h"
#include "task/state.h"

enum { SMALLEST_PAGE = 4096 };

struct chunk {
    struct chunk *older;
    _Alignas(16) unsigned char slots[];
};

// Its loop's thread's, and under the lock once that loop is freed.
struct uw_slab_state {
    struct uw_resource resource;
    struct uw_executor *executor;
    struct chunk *newest;
    struct uw_list free;
    size_t state_size, slot_size, capacity, in_use;
    bool grows, is_freed;
};

static void close_slab(uint64_t handle);

static const struct uw_resource_kind kind = {.name = "slab", .close = close_slab};

// With the lock held.
static void destroy(struct uw_slab_state *slab, struct uw_refuse **refuse) {
    for (struct uw_link *link = slab->free.first; link; link = link->next)
        uw_wakeable_remove_handle(&UW_CONTAINER(link, struct uw_task_state, link)->pollee.wakeable);
    for (struct chunk *chunk = slab->newest, *older; chunk; chunk = older) {
        older = chunk->older;
        uw_refuse_add(refuse, chunk);
    }
    uw_refuse_add(refuse, slab);
}

size_t uw_slab_take_back(struct uw_task_state *task, struct uw_refuse **refuse) {
    struct uw_slab_state *slab = task->slab;
    task->pollee.wakeable.handle = uw_handle_renew(task->pollee.wakeable.handle);
    uw_list_append(&slab->free, &task->link);
    if (--slab->in_use || !slab->is_freed) return 0;
    destroy(slab, refuse);
    return 1;
}

static void close_slab(uint64_t handle) {
    struct uw_slab_state *slab = uw_resource_close(&kind, handle);
    struct uw_refuse *refuse = NULL;
    uw_lock();
    slab->is_freed = true;
    if (slab->in_use) {
        uw_unlock();
        return;
    }
    struct uw_executor *executor = slab->executor;
    destroy(slab, &refuse);
    uw_executor_let_go(executor, refuse);
}

// If the table of handles runs out on the way, the slots before that still serve.
static bool grow(struct uw_slab_state *slab, size_t count) {
    bool fits = count < SIZE_MAX / 2 / slab->slot_size;
    struct chunk *chunk = fits ? uw_allocate(sizeof *chunk + count * slab->slot_size) : NULL;
    if (!chunk) return false;
    // The pages of a larger state are left alone until a task uses them.
    if (slab->slot_size <= SMALLEST_PAGE) uw_platform_will_fill(chunk, count * slab->slot_size);
    chunk->older = slab->newest;
    slab->newest = chunk;
    for (size_t i = 0; i < count; i++) {
        struct uw_task_state *task = (void *)(chunk->slots + i * slab->slot_size);
        __builtin_memset(task, 0, sizeof *task);
        task->slab = slab;
        if (!uw_executor_add_handle(slab->executor, task)) return false;
        uw_list_append(&slab->free, &task->link);
        slab->capacity++;
    }
    return true;
}

static uw_slab new_slab(uw_loop loop, size_t state_size, size_t capacity, bool grows, uw_origin origin) {
    struct uw_executor *executor;
    if (!capacity || state_size > SIZE_MAX / 4 || uw_executor_of(loop, &executor)) return (uw_slab){0};
    struct uw_slab_state *slab = uw_resource_new(&kind, sizeof *slab, 0, origin);
    if (!slab) return (uw_slab){0};
    slab->executor = executor;
    slab->state_size = state_size;
    slab->slot_size = (sizeof(struct uw_task_state) + state_size + 15) / 16 * 16;
    slab->grows = grows;
    executor->holders++;
    if (grow(slab, capacity)) return (uw_slab){slab->resource.handle};
    close_slab(slab->resource.handle);
    return (uw_slab){0};
}

uw_slab uw_slab_new_at(uw_loop loop, size_t state_size, size_t capacity, uw_origin origin) {
    return new_slab(loop, state_size, capacity, false, origin);
}

uw_slab uw_slab_new_growable_at(uw_loop loop, size_t state_size, size_t capacity, uw_origin origin) {
    return new_slab(loop, state_size, capacity, true, origin);
}

static uw_status find(uw_slab handle, struct uw_slab_state **slab) {
    const struct uw_thread *self = uw_require_no_notify("uses a slab");
    if (!self) return UW_WRONG_CONTEXT;
    if (!(*slab = uw_resource_find(&kind, handle.id))) return UW_STALE_HANDLE;
    if (self->loop && self->loop->executor == (*slab)->executor) return UW_OK;
    uw_lock();
    bool is_mine = uw_executor_is_mine((*slab)->executor);
    uw_unlock();
    return is_mine ? UW_OK : UW_WRONG_CONTEXT;
}

uw_status uw_slab_free(uw_slab handle) {
    struct uw_slab_state *slab;
    uw_status status = handle.id ? find(handle, &slab) : UW_STALE_HANDLE;
    if (!status) close_slab(handle.id);
    return status == UW_STALE_HANDLE ? uw_resource_refuse_free(&kind, handle.id) : status;
}

// The slot that was freed last is the likeliest to be in the cache.
static uw_status take_slot(struct uw_slab_state *slab, bool may_grow, struct uw_task_state **task) {
    uw_status status = uw_task_check_executor(slab->executor);
    if (status) return status;
    if (!slab->free.last) uw_executor_collect(slab->executor);
    if (!slab->free.last && !(may_grow && slab->grows)) return UW_FULL;
    if (!slab->free.last) grow(slab, slab->capacity);
    if (!slab->free.last) return UW_NO_MEMORY;
    *task = UW_CONTAINER(slab->free.last, struct uw_task_state, link);
    uw_list_remove(&slab->free, &(*task)->link);
    slab->in_use++;
    uw_executor_admit(slab->executor, *task);
    return UW_OK;
}

uw_status uw_slab_spawn(uw_slab handle, const uw_task_type *type, const void *state, uw_task *spawned) {
    struct uw_slab_state *slab;
    struct uw_task_state *task;
    uw_status status = uw_task_check(type, spawned);
    if (status || (status = find(handle, &slab))) return status;
    status = type->size > slab->state_size ? UW_INVALID_ARGUMENT : take_slot(slab, true, &task);
    if (!status) uw_task_start(task, type, state, spawned);
    return status;
}

static uw_status claim_slot(uw_slab handle, bool may_grow, uw_claim *claim) {
    struct uw_slab_state *slab;
    struct uw_task_state *task;
    if (!claim) return UW_INVALID_ARGUMENT;
    claim->id = 0;
    uw_status status = find(handle, &slab);
    if (!status && !(status = take_slot(slab, may_grow, &task))) claim->id = task->pollee.wakeable.handle;
    return status;
}

uw_status uw_slab_claim(uw_slab slab, uw_claim *claim) {
    return claim_slot(slab, true, claim);
}

uw_status uw_slab_try_claim(uw_slab slab, uw_claim *claim) {
    return claim_slot(slab, false, claim);
}

static uw_status find_claim(uw_claim claim, struct uw_task_state **task) {
    uw_status status = uw_task_find(claim.id, task);
    return status || (*task)->stage == UW_TASK_CLAIMED ? status : UW_STALE_HANDLE;
}

uw_status uw_claim_spawn(uw_claim claim, const uw_task_type *type, const void *state, uw_task *spawned) {
    struct uw_task_state *task;
    uw_status status = uw_task_check(type, spawned);
    if (status || (status = find_claim(claim, &task))) return status;
    status =
        type->size > task->slab->state_size ? UW_INVALID_ARGUMENT : uw_task_check_executor(task->executor);
    if (!status) uw_task_start(task, type, state, spawned);
    return status;
}

uw_status uw_claim_release(uw_claim claim) {
    struct uw_task_state *task;
    uw_status status = find_claim(claim, &task);
    if (status) return status;
    task->stage = UW_TASK_ENDED;
    uw_wakeable_disown(&task->pollee.wakeable);
    return UW_OK;
}
