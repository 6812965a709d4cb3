// The lifecycle of a traced schedule: what the runtime reports, and what the scenario did to it.
#pragma once

#include "core/record.h"

// Does nothing unless the schedule is being traced. `text` may be NULL.
void notes_add(uint32_t kind, uint64_t subject, uint64_t value, const char *text);
