// --check-determinism, for any strategy.
#pragma once

#include "search/strategy.h"

// Runs the seed twice, and fails it at the first step that differs. Otherwise as schedule_run.
bool schedule_run_twice(uint64_t seed, const struct strategy *strategy);
