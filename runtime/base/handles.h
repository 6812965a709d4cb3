// The table from handles to objects. A handle is a slot's index and a serial number, so one that is stale
// is known for that without a look at freed memory. 0 and the three largest numbers are never handles.
#pragma once

#include <stdint.h>

// With the lock held. `type` is any address that tells one type of object from another. Returns 0 if
// there is no memory.
uint64_t uw_handle_add(const void *type, void *object);
void uw_handle_remove(uint64_t handle);

// Makes it stale, and returns another for the same object. It cannot fail.
uint64_t uw_handle_renew(uint64_t handle);

// NULL if the handle is stale, or of another type. It needs the lock only if another thread could be
// removing this very handle.
void *uw_handle_find(const void *type, uint64_t handle);

// The same for a handle of any type.
void *uw_handle_look_up(uint64_t handle, const void **type);

// With the lock held: names the one who alone will renew or remove it. Pass NULL before the removal.
void uw_handle_entrust(uint64_t handle, const void *keeper);

// For that keeper, with no lock, whatever the handle is. NULL if it is stale, or is not in its keeping.
void *uw_handle_find_kept(const void *keeper, uint64_t handle);

// At exit, when no other thread is left. Every handle is stale after it.
void uw_handles_clear(void);
