// Pictures of a schedule or of a recorded trace.
#pragma once

#include <stdio.h>

#include "report/filter.h"

// A seed's threads view has a box for each of so many lines, with these ids.
enum { MOST_DRAWN_LINES = 64 };
#define LINE_ID "line%u"
#define FAILURE_ID "failure"

// The threads view in Graphviz's language: a lane per thread, time running down (threads_view.c).
// Of `filter`, which may be NULL, only the time counts.
char *graph_threads(struct evidence *evidence, const struct filter *filter, const char *title);

// The lifecycle view: what happened from start to exit, beside the life of each resource and handler
// (lifecycle_view.c).
char *graph_lifecycle(const struct timeline *timeline, const char *title);

// The continuation view: each stack, change by change (continuation_view.c).
char *graph_continuation(const struct timeline *timeline, const char *title);

// These three take the activity of any timeline. Each draws the few things that tell most, and says
// what it leaves out. They are the causal tree (ops_view.c), the hierarchy with its traffic
// (machines_view.c), and the threads view made of ticks, callbacks and op events rather than steps
// (lanes_view.c).
char *graph_ops(const struct activity *activity, const char *title);
char *graph_machines(const struct activity *activity, const char *title);
char *graph_lanes(const struct activity *activity, const char *title);

// All that those draw from, for Perfetto. The caller asks `file` whether it failed (perfetto_timeline.c).
void graph_perfetto_timeline(const struct activity *activity, const char *title, FILE *file);

// Every recorded step, as Perfetto and Chrome's tracing read it (perfetto.c). Of `filter`, only the time
// counts.
char *graph_perfetto(struct evidence *evidence, const struct filter *filter);
