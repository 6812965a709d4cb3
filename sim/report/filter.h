// Narrows a picture to one trace, some machines or a stretch of time.
#pragma once

#include "report/timeline.h"

// Zeroed, it lets everything through. What is given has to hold all at once.
struct filter {
    uint64_t trace;
    const char *machine; // a name, or a label such as "sensor#2"
    const char *span;    // FROM..TO as it was typed
    uint64_t from_ns, to_ns;
};

struct activity;

bool filter_is_set(const struct filter *filter);

// `filter` may be NULL.
bool filter_has_time(const struct filter *filter, uint64_t time_ns);

// `text` has to last.
bool filter_set_span(struct filter *filter, const char *text, GError **error);

// As on the command line, with a space before each option.
char *filter_text(const struct filter *filter);

// Fails if it leaves nothing of the timeline, and says what there is.
bool filter_check(const struct activity *activity, GError **error);

// Marks the ops and acts that its filter wants.
void filter_apply(struct activity *activity);
