// A scenario's `expect trace` block, held against each schedule's trace stream.
#pragma once

#include "core/record.h"

enum { MAX_EXPECTED_EVENTS = 256, EXPECTED_LINE_SIZE = 128 };

#define ANY_NAME "*"
#define LOOP_NAME "loop" // stands for the timers, which are no machine
#define ANY_VALUE UINT64_MAX

struct expected_event {
    // UW_TRACE_CHILD stands for the making of any machine, and FIBER_RUN for a poll too. The spawn and the
    // end of a fiber or a task count as a machine's.
    uint32_t kind;
    uint64_t value; // a queue, a status or a worker
    bool moves;     // a run has to be on another worker than the one before
    bool yields;    // a FIBER_WAIT has no words
    char machine[UW_TRACE_TEXT_SIZE], destination[UW_TRACE_TEXT_SIZE];
    char op[UW_TRACE_TEXT_SIZE];   // or a wait's words
    char line[EXPECTED_LINE_SIZE]; // for the report
};

struct expected_trace {
    uint32_t count;
    struct expected_event events[MAX_EXPECTED_EVENTS];
};

void expected_trace_reset(void);
void expected_trace_see(const struct uw_trace_event *event);

// Begins a failure and returns true if some event has not come.
bool expected_trace_is_unmet(void);
