// The runtime's one lock, for a few instructions' work on what threads share: handles, resources, latches
// and the tracked heap. It masks notifies, so a notify can take it too. It is not recursive, and the
// program's code never runs under it.
#pragma once

#include "platform/platform.h"

static inline void uw_lock(void) {
    uw_platform_lock();
}

static inline void uw_unlock(void) {
    uw_platform_unlock();
}
