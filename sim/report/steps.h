// A schedule's events in words.
#pragma once

#include "report/evidence.h"

// An event that is worth showing.
struct line {
    const struct event *event;
    uint64_t repeats;      // further times that the loop which ends here went round
    uint32_t loop_length;  // in lines
    uint64_t hidden_steps; // left out before this one
};

// Folds loops, then keeps the `limit` events that say most about the failure (selection.c).
GArray *steps_select(const struct evidence *evidence, uint32_t limit);

// What the thread did: "loads 3 from `top` (acquire)".
char *step_text(struct evidence *evidence, const struct event *event);

// Where, as "deque.c:41".
const char *step_location(const struct evidence *evidence, const struct event *event);

// Whether a decision made the step go an unusual way.
static inline bool step_is_surprising(const struct event *event) {
    return event->flags & (EVENT_STALE | EVENT_EARLY | EVENT_SPURIOUS | EVENT_BREAK_FOLLOWS) ||
           ((event->op == OP_FAULT || event->op == OP_ALLOCATE) && event->flags & EVENT_FAILED);
}

// As a table.
void steps_write(GString *text, struct evidence *evidence, const GArray *lines);
