// A lock for a few instructions' work. Zeroed, it is unlocked. Never take one in a break callback.
#pragma once

#include <stdatomic.h>

#include "platform/platform.h"

struct uw_spinlock {
    atomic_bool held;
};

static inline void uw_spinlock_take(struct uw_spinlock *lock) {
    // Pairs with the release in uw_spinlock_give: the new holder sees what the last one did.
    while (atomic_exchange_explicit(&lock->held, true, memory_order_acquire)) uw_platform_relax();
}

static inline void uw_spinlock_give(struct uw_spinlock *lock) {
    // Pairs with the acquire in uw_spinlock_take.
    atomic_store_explicit(&lock->held, false, memory_order_release);
}
