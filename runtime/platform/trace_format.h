// The trace file, as docs/traces.md promises it: one table of names for the writer and the reader.
#pragma once

#include <stddef.h>

#include "trace_event.h"

#define UW_TRACE_FORMAT "unweave-trace"

// The version goes up only for a change that would mislead an older reader. A new kind or field does not.
enum { UW_TRACE_VERSION = 1, UW_TRACE_LINE_SIZE = 512 };

enum uw_trace_type {
    UW_AS_ID,    // a string of digits, or null for 0
    UW_AS_COUNT, // a number, or a string of digits if a double could not hold it
    UW_AS_FLAG,
    UW_AS_STATUS, // its name, and "status_number"
    UW_AS_QUEUE,
    UW_AS_STEP, // its name, "position" and "instruction"
};

struct uw_trace_field {
    const char *name; // NULL if the kind has no such field
    enum uw_trace_type type;
};

struct uw_trace_layout {
    const char *name;
    struct uw_trace_field subject, value;
    const char *text;
};

// An op's events have "op", "trace", "parent" and "code" as well.
extern const struct uw_trace_layout uw_trace_layouts[UW_TRACE_KEPT_KINDS];

// NULL follows the last.
extern const char *const uw_trace_queue_names[], *const uw_trace_step_names[];

// Each writes one line of less than UW_TRACE_LINE_SIZE bytes, with no NUL, and returns its end.
char *uw_trace_write_header(char *line, const char *platform, uint64_t left_out);
char *uw_trace_write_event(char *line, const struct uw_trace_event *event);
char *uw_trace_write_end(char *line, uint64_t event_count);
