// The runtime's trace stream, from a simulated schedule or from a file that a real run recorded.
#pragma once

#include <glib.h>

#include "report/evidence.h"
#include "runtime/platform/trace_event.h"

// Events that the recording had no room for.
struct timeline_gap {
    size_t before; // the index of the event that follows them, or the count
    uint64_t events;
};

struct timeline {
    // In the order in which they happened. A file may hold anything, so no event can be counted on to have
    // the ones that should come before it, and a text need not be UTF-8.
    struct uw_trace_event *events;
    size_t count;
    GArray *gaps;            // in order; the making of machines is kept from before the first
    uint64_t left_out;       // their sum
    uint64_t removed;        // from anywhere in the file, after it was written
    bool lacks_lifecycle;    // some of what is left out may belong in the lifecycle view
    uint64_t skipped;        // lines of kinds that this version does not know
    bool is_cut_off;         // the file stops short
    GPtrArray *thread_names; // one for each thread that an event names
    char platform[UW_TRACE_TEXT_SIZE];

    // From a schedule, and NULL from a file.
    struct evidence *evidence;
    struct frame *places;    // for each event, the innermost line of the user's own code
    uint32_t *events_before; // for each event, how many of the evidence's came before it
    uint32_t *fibers;        // for each event, the number of the fiber that it is about, or 0
    const char **objects;    // and the name of what that waits for, or NULL
};

struct timeline *timeline_of_schedule(struct evidence *evidence);
void timeline_free(struct timeline *timeline);

// Whether a target is meant as a recorded trace, going by its name or else its first bytes.
bool timeline_is_file(const char *path);

// NULL, with a message that names the file and the line, if it is malformed. One that is only cut off is read
// as far as it goes.
struct timeline *timeline_read(const char *path, GError **error);

bool timeline_has(const struct timeline *timeline, enum uw_trace_kind kind);

// The sum of the gaps before the event of that index, from gap `*next` on. It moves `*next` past them.
uint64_t timeline_pass_gaps(const struct timeline *timeline, unsigned *next, size_t index);

// Whether anything may be missing after that event.
bool timeline_has_loss_after(const struct timeline *timeline, const struct uw_trace_event *event);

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
