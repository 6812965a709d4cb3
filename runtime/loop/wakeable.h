// What a waker points at: a job, and a count of those who may still post it.
#pragma once

#include <unweave/waker.h>

#include "base/list.h"
#include "platform/platform.h"

struct uw_job;

// A clone of its waker counts 2. That leaves the low bit for an owner, which no surplus drop can take away.
enum { UW_OWNER_REFERENCE = 1, UW_WAKER_REFERENCE = 2 };

struct uw_wakeable {
    atomic_size_t references;
    struct uw_job *job; // to post; retired before its loop goes. If NULL, `wake` is called instead.
    uint64_t handle;    // of what runs, for traces
    // Called as the count reaches 0, in whatever context that happens.
    void (*abandon)(struct uw_wakeable *target);
    void (*wake)(struct uw_wakeable *target); // it takes no lock
};

// The type of a handle whose object is a uw_wakeable, and which is its waker too.
extern const char uw_wakeable_type;

// With the lock held: gives it such a handle, which only `keeper` will renew or remove. False if there is no
// memory.
bool uw_wakeable_add_handle(struct uw_wakeable *target, const void *keeper);
void uw_wakeable_remove_handle(const struct uw_wakeable *target);

// NULL if the waker is stale. Whoever holds a waker keeps its handle good, so no lock is needed.
struct uw_wakeable *uw_wakeable_of(uw_waker waker);

void uw_wakeable_disown(struct uw_wakeable *target);
