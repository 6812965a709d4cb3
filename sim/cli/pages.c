#include "cli/pages.h"

#include <inttypes.h>

#include "cli/graphviz.h"
#include "report/activity.h"
#include "report/graph.h"

enum { MOST_PICTURES = 5 };

struct gathering {
    struct picture pictures[MOST_PICTURES];
    char *sources[MOST_PICTURES + 1];
    unsigned count;
};

static void gather(struct gathering *gathering, const char *name, const char *heading, const char *about,
                   char *dot) {
    gathering->sources[gathering->count] = dot;
    gathering->pictures[gathering->count++] = (struct picture){name, heading, about, NULL};
}

char *pages_make(struct page page) {
    const struct timeline *timeline = page.timeline;
    g_autoptr(Activity) activity = activity_new(timeline, NULL);
    page.activity = activity;
    struct gathering gathering = {0};
    gather(&gathering, "threads", "Threads", "A lane for each thread, with time running down.",
           timeline->evidence ? graph_threads(timeline->evidence, NULL, page.title)
                              : graph_lanes(activity, page.title));
    if (timeline_has(timeline, UW_TRACE_OP_SUBMIT))
        gather(&gathering, "ops", "Ops", "Each op, and those that it caused.",
               graph_ops(activity, page.title));
    if (timeline_has(timeline, UW_TRACE_APP) || timeline_has(timeline, UW_TRACE_PLATFORM))
        gather(&gathering, "machines", "Machines",
               "Who is whose child, on which thread, and the ops between them.",
               graph_machines(activity, page.title));
    if (timeline_has(timeline, UW_TRACE_CONTINUATION))
        gather(&gathering, "continuation", "Continuations", "Each stack, change by change.",
               graph_continuation(timeline, page.title));
    if (timeline_has(timeline, UW_TRACE_OPEN) || timeline_has(timeline, UW_TRACE_ADD_HANDLER) ||
        timeline_has(timeline, UW_TRACE_BREAK))
        gather(&gathering, "lifecycle", "Lifecycle",
               "From start to exit, beside the life of each resource and handler.",
               graph_lifecycle(timeline, page.title));
    g_auto(GStrv) drawn = graphviz_render_all((const char *const *)gathering.sources);
    for (unsigned i = 0; i < gathering.count; i++) {
        gathering.pictures[i].svg = drawn ? drawn[i] : NULL;
        g_free(gathering.sources[i]);
    }
    page.pictures = gathering.pictures;
    page.picture_count = gathering.count;
    page.why_not_drawn = graphviz_is_installed()
                             ? "Graphviz could not draw it"
                             : "Graphviz is not installed (it is the Debian package graphviz)";
    return page_html(&page);
}

char *pages_title(const char *target, uint64_t seed) {
    g_autofree char *name = g_path_get_basename(target);
    return g_strdup_printf("%s, seed %" PRIu64, name, seed);
}
