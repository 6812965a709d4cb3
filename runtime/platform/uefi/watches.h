#pragma once

#include "platform/platform.h"

// Stores the cookies of up to `capacity` watches that have become ready, and returns how many. Boot core
// only.
size_t uw_uefi_ready_watches(struct uw_poller *poller, void **cookies, size_t capacity);
