// Pictures of a schedule.
#pragma once

#include "report/timeline.h"

// The threads view in Graphviz's language: a lane per thread, time running down (threads_view.c).
char *graph_threads(struct evidence *evidence, const char *title);

// The lifecycle view: what happened from start to exit, beside the life of each resource and handler
// (lifecycle_view.c).
char *graph_lifecycle(const struct timeline *timeline, const char *title);

// The continuation view: each stack, change by change (continuation_view.c).
char *graph_continuation(const struct timeline *timeline, const char *title);

// Every recorded step, as Perfetto and Chrome's tracing read it (perfetto.c).
char *graph_perfetto(struct evidence *evidence);

// A page with the report and the picture, which needs no other file (page.c).
char *graph_page(const char *title, const char *report, const char *svg);
