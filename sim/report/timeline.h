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
    size_t early_count;      // the first events, which are all that is kept of that time
    bool lacks_lifecycle;    // some of what is left out may belong in the lifecycle view
    uint64_t skipped;        // lines of kinds that this version does not know
    bool is_cut_off;         // the file stops short
    GPtrArray *thread_names; // one for each thread that an event names
    char platform[UW_TRACE_TEXT_SIZE];

    // From a schedule, and NULL from a file.
    struct evidence *evidence;
    struct frame *places;    // for each event, the innermost line of the user's own code
    uint32_t *events_before; // for each event, how many of the evidence's came before it
};

struct timeline *timeline_of_schedule(struct evidence *evidence);
void timeline_free(struct timeline *timeline);

// Whether a target is meant as a recorded trace, going by its name or else its first bytes.
bool timeline_is_file(const char *path);

// NULL, with a message that names the file and the line, if it is malformed. One that is only cut off is read
// as far as it goes.
struct timeline *timeline_read(const char *path, GError **error);

bool timeline_has(const struct timeline *timeline, enum uw_trace_kind kind);

// As a file would hold it.
GString *timeline_write(const struct timeline *timeline);

// Zeroed if it is from a file.
struct frame timeline_place(const struct timeline *timeline, const struct uw_trace_event *event);
bool timeline_same_place(const struct timeline *timeline, const struct uw_trace_event *one,
                         const struct uw_trace_event *other);

struct timeline_ending {
    char *text; // for the caller to free
    const char *time;
    const char *failure_location; // NULL unless it is a failure
};

struct timeline_ending timeline_ending(const struct timeline *timeline);
