// Builds a scenario's C files, unless nothing that went into the last build has changed.
#pragma once

#include "scenario/scenario.h"

// Returns the path of the executable. Dies, after the compiler's messages, if it cannot be built.
char *cache_build(const struct scenario *scenario);
