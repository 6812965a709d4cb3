// A schedule's trace stream: what the runtime reports, and what the scenario did to it.
#pragma once

#include "core/record.h"

// As uw_platform_trace, for a kind that is not only for checks.
void notes_add(enum uw_trace_kind kind, uint64_t subject, uint64_t value, const void *detail);
