// Pictures of a schedule.
#pragma once

#include "report/timeline.h"

// A seed's threads view has a box for each of so many lines, with these ids.
enum { MOST_DRAWN_LINES = 64 };
#define LINE_ID "line%u"
#define FAILURE_ID "failure"

// The threads view in Graphviz's language: a lane per thread, time running down (threads_view.c).
char *graph_threads(struct evidence *evidence, const char *title);

// The lifecycle view: what happened from start to exit, beside the life of each resource and handler
// (lifecycle_view.c).
char *graph_lifecycle(const struct timeline *timeline, const char *title);

// The continuation view: each stack, change by change (continuation_view.c).
char *graph_continuation(const struct timeline *timeline, const char *title);

// Every recorded step, as Perfetto and Chrome's tracing read it (perfetto.c).
char *graph_perfetto(struct evidence *evidence);
