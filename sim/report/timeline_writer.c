// A timeline as a trace file.
#include <jansson.h>

#include "report/text.h"
#include "report/timeline.h"
#include "runtime/platform/trace_format.h"

static void add_event(GString *text, const struct uw_trace_event *event) {
    char line[UW_TRACE_LINE_SIZE];
    g_string_append_len(text, line, uw_trace_write_event(line, event) - line);
}

static void add_thread_name(GString *text, unsigned thread, const char *name) {
    g_autofree char *valid = text_printable(name, -1, false);
    json_auto_t *object =
        json_pack("{sssIss}", "kind", "thread", "thread", (json_int_t)thread, "name", valid);
    g_autofree char *line = json_dumps(object, JSON_COMPACT);
    g_string_append_printf(text, "%s\n", line);
}

GString *timeline_write(const struct timeline *timeline) {
    char line[UW_TRACE_LINE_SIZE];
    GString *text =
        g_string_new_len(line, uw_trace_write_header(line, timeline->platform, timeline->left_out) - line);
    for (unsigned i = 0; i < timeline->thread_names->len; i++)
        add_thread_name(text, i, timeline->thread_names->pdata[i]);
    unsigned next_gap = 0;
    uint64_t lines = timeline->count;
    for (size_t i = 0; i <= timeline->count; i++) {
        struct uw_trace_event gap = {.time_ns = i ? timeline->events[i - 1].time_ns : 0,
                                     .value = timeline_pass_gaps(timeline, &next_gap, i),
                                     .kind = UW_TRACE_GAP};
        if (gap.value) add_event(text, &gap), lines++;
        if (i < timeline->count) add_event(text, &timeline->events[i]);
    }
    if (timeline->is_cut_off) return text;
    lines += MIN(timeline->removed, UINT64_MAX - lines);
    return g_string_append_len(text, line, uw_trace_write_end(line, lines) - line);
}
