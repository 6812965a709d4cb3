// Stands between the runtime and its one source of memory, by the linker's --wrap.
#pragma once

#include <stdbool.h>

extern struct allocations {
    unsigned count;
    bool are_refused;
} allocations;
