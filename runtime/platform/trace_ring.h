// A recording: a ring of the newest events, and those older ones that still name something.
//
//   early: [made or opened, and not yet closed]     events: [first ...... cursor ...... end)
//
// The caller keeps calls from overlapping.
#pragma once

#include <unweave/status.h>

#include "trace_format.h"

struct uw_trace_ring;

// The memory that it takes, with `machines` there from before. 0 if that is beyond reason.
size_t uw_trace_ring_size(size_t capacity, size_t machines, const char *path);

// `path` is only kept, and may be NULL.
struct uw_trace_ring *uw_trace_ring_init(void *memory, size_t capacity, size_t machines, const char *path);
const char *uw_trace_ring_path(const struct uw_trace_ring *ring);

void uw_trace_ring_add(struct uw_trace_ring *ring, const struct uw_trace_event *event);

// For the making of a machine before the recording began.
void uw_trace_ring_add_early(struct uw_trace_ring *ring, const struct uw_trace_event *event);

// For events that could not be added.
void uw_trace_ring_miss(struct uw_trace_ring *ring, uint64_t count);

struct uw_trace_output {
    const char *platform;
    uw_status (*write)(void *file, const char *text, size_t size);
    void *file;
    void (*lock)(void), (*unlock)(void); // what keeps calls from overlapping; both or neither may be NULL
};

// Between these two, the events that were there at the first are not overwritten until they are written.
void uw_trace_ring_begin_save(struct uw_trace_ring *ring);
void uw_trace_ring_end_save(struct uw_trace_ring *ring);
bool uw_trace_ring_is_saving(const struct uw_trace_ring *ring);

// Once in a save. It takes the lock itself, a few events at a time, and never writes under it.
uw_status uw_trace_ring_write(struct uw_trace_ring *ring, const struct uw_trace_output *output);
