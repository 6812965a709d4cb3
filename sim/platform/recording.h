// The program's own recording of its trace stream. It takes no step, and orders no thread after another.
#pragma once

#include "core/record.h"
#include "runtime/platform/trace_ring.h"

extern struct uw_trace_ring *recording; // NULL unless one is on

void recording_reset(void);
