// A schedule's events in words.
#pragma once

#include "report/telling.h"

// Folds loops, then keeps the `limit` lines that say most about the failure (selection.c).
GArray *steps_select(const struct evidence *evidence, const GArray *telling, uint32_t limit);

// What the thread did: "loads 3 from `top` (acquire)".
char *step_text(struct evidence *evidence, const struct event *event);

// Where, as "deque.c:41".
const char *step_location(const struct evidence *evidence, const struct event *event);

// The same two for a line. The caller frees its text.
char *line_text(struct evidence *evidence, const struct line *line);
const char *line_location(const struct line *line);

// "the last 3 lines, 40 more times". Interned.
const char *line_repeats(const struct line *line);

// The `limit` lines that say most, as a table under `heading`. Nothing if there are none.
void steps_write(GString *text, struct evidence *evidence, const char *heading, uint32_t limit);
