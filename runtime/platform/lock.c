// The lock of every real platform. The simulator has one that blocks, as a spin would multiply its schedules.
#include "platform/platform.h"

static atomic_bool held;

void uw_platform_lock(void) {
    uw_platform_mask();
    // Pairs with the release in uw_platform_unlock: the new holder sees what the last one did.
    while (atomic_exchange_explicit(&held, true, memory_order_acquire)) uw_platform_relax();
}

void uw_platform_unlock(void) {
    // Pairs with the acquire in uw_platform_lock.
    atomic_store_explicit(&held, false, memory_order_release);
    uw_platform_unmask();
}
