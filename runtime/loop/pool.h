// The threads behind offload.h, and the queue that they serve. Every uw_pool_ call needs the lock.
#pragma once

#include "base/list.h"
#include "lifecycle/census.h"

struct uw_pool_worker;

struct uw_chore {
    struct uw_link link;
    bool is_queued;
    // Unless it exits, it calls uw_pool_rest once it is done with the program's code.
    void (*run)(struct uw_chore *chore, struct uw_pool_worker *worker);
};

// Its `close` is offload.c's, which has the jobs.
extern struct uw_crew uw_pool_crew;
void uw_offload_close(void);

// Fails as uw_platform_start_thread does, and then the chore is not queued.
uw_status uw_pool_add(struct uw_chore *chore);
void uw_pool_withdraw(struct uw_chore *chore);

// The worker can be counted on for the next chore.
void uw_pool_rest(struct uw_pool_worker *worker);

uw_status uw_pool_set_limit(uint32_t threads);

// No chore starts after this, and each worker ends as soon as it is not busy.
void uw_pool_close(void);
