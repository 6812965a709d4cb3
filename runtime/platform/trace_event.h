// One event of the trace stream as it is kept: flat, and with no pointer into the program.
#pragma once

#include <stdint.h>

enum { UW_TRACE_TEXT_SIZE = 32 };

struct uw_trace_event {
    uint64_t time_ns;
    uint64_t subject, value;
    uint64_t op, trace, parent; // ids, in an op's events
    uint32_t thread;            // main is 0
    uint32_t code;              // an op's
    uint32_t kind;
    char text[UW_TRACE_TEXT_SIZE]; // a text or an op's name, cut short to end in a NUL; or an instruction's
                                   // bytes
};
