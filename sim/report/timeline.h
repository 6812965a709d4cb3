// The runtime's trace stream, from a simulated schedule or from a file that a real run recorded.
#pragma once

#include <glib.h>

#include "report/evidence.h"
#include "runtime/platform/trace_event.h"

struct timeline {
    // In the order in which they happened. A file may hold anything, so no event can be counted on to have
    // the ones that should come before it, and a text need not be UTF-8.
    struct uw_trace_event *events;
    size_t count;
    uint64_t left_out;       // earlier events that there was no room for; the making of machines is kept
    bool is_cut_off;         // the file stops short
    GPtrArray *thread_names; // one for each thread that an event names

    // From a schedule, and NULL from a file.
    struct evidence *evidence;
    struct frame *places; // for each event, the innermost line of the user's own code
};

struct timeline *timeline_of_schedule(struct evidence *evidence);
void timeline_free(struct timeline *timeline);
