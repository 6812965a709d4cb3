// A schedule's continuation notes, gathered into the changes that a person would count as one.
#pragma once

#include <unweave/continuation.h>

#include "report/timeline.h"

enum change_kind {
    CHANGE_LOAD,      // by the owner, or through a reply capability
    CHANGE_EXECUTION, // until it stops, or something else happens
    CHANGE_RELEASE,   // of a blocked Send, by its endpoint
    CHANGE_MESSAGE,   // reaches an await, and may truncate
    CHANGE_CLEARING,  // the truncation before a load through a capability
    CHANGE_ABORT,
    CHANGE_TRUNCATION, // whose beginning is no longer in the trace
};

struct stack_entry {
    uw_instruction instruction;
    bool is_known;   // its push is still in the trace, or some later step is
    bool is_touched; // by this change, which last did `step` to it
    uint8_t step;
};

struct stack_change {
    enum change_kind kind;
    const struct uw_trace_event *note; // its first
    unsigned number, continuation;     // each from 1
    unsigned cause;                    // the change whose message this one receives, or 0
    unsigned height;                   // of `entries`: all that was there at any time in the change
    unsigned depth;                    // what is left after it
    struct stack_entry entries[UW_STACK_DEPTH];
};

// In the order in which they began.
GArray *stack_changes_gather(const struct timeline *timeline);

// Which `limit` of them say most: the last few, then truncations that cut work short, then both ends.
// The caller frees it.
bool *stack_changes_select(const GArray *changes, unsigned limit);

static inline bool entry_is_await(const struct stack_entry *entry) {
    return entry->instruction.bytes[0] >= UW_OPCODE_AWAIT &&
           entry->instruction.bytes[0] <= UW_OPCODE_ACCEPT_LAST;
}
