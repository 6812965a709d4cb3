// A schedule's lifecycle notes in words.
#pragma once

#include "report/timeline.h"

// A note that is worth showing.
struct moment {
    const struct uw_trace_event *note;
    const struct uw_trace_event *opening; // of the resource or handler that it is about, or NULL
    uint64_t repeats;                     // further notes like it, which it stands for
    uint64_t hidden;                      // notes left out before this one
};

// Folds repeats, then keeps the `limit` that say most about how the program ended. `*hidden_after` is the
// number left out after the last.
GArray *moments_select(const struct timeline *timeline, uint32_t limit, uint64_t *hidden_after);

// What happened, and then where and when. The caller frees both.
char *moment_text(const struct timeline *timeline, const struct moment *moment);
char *moment_detail(const struct timeline *timeline, const struct moment *moment);

static inline bool note_opens(const struct uw_trace_event *note) {
    return note->kind == UW_TRACE_OPEN || note->kind == UW_TRACE_ADD_HANDLER;
}

static inline bool note_closes(const struct uw_trace_event *note) {
    return note->kind == UW_TRACE_CLOSE || note->kind == UW_TRACE_SWEEP ||
           note->kind == UW_TRACE_REMOVE_HANDLER || note->kind == UW_TRACE_RUN_HANDLER;
}
