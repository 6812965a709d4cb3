// One event of the trace stream as it is kept: flat, and with no pointer into the program.
#pragma once

#include "trace.h"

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

static inline bool uw_trace_is_lifecycle(uint32_t kind) {
    return kind < UW_TRACE_CONTINUATION;
}

static inline bool uw_trace_is_scripted(uint32_t kind) {
    return kind >= UW_TRACE_BREAK_SENT && kind <= UW_TRACE_NO_MEMORY;
}

static inline bool uw_trace_is_about_task(uint32_t kind) {
    return kind >= UW_TRACE_SPAWN && kind <= UW_TRACE_TASK_END;
}

static inline bool uw_trace_is_about_fiber(uint32_t kind) {
    return kind >= UW_TRACE_FIBER_SPAWN && kind <= UW_TRACE_FIBER_END;
}

static inline bool uw_trace_makes_machine(uint32_t kind) {
    return kind >= UW_TRACE_APP && kind <= UW_TRACE_CHILD;
}

static inline bool uw_trace_is_about_op(uint32_t kind) {
    return kind >= UW_TRACE_OP_SUBMIT && kind <= UW_TRACE_OP_COMPLETE;
}

// `kept` starts zeroed. A long text is cut between two characters.
void uw_trace_copy_text(char kept[UW_TRACE_TEXT_SIZE], const char *text);

// From the arguments of uw_platform_trace, for a kind that is not only for checks. The time and the thread
// are left as 0.
struct uw_trace_event uw_trace_event_of(enum uw_trace_kind kind, uint64_t subject, uint64_t value,
                                        const void *detail);
