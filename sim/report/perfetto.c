// Many steps share one virtual instant, so the time axis is the order of events, a microsecond each.
#include <jansson.h>

#include "report/graph.h"
#include "report/steps.h"
#include "report/text.h"

static void add_flow_end(json_t *events, const char *phase, uint32_t id, uint32_t index, uint32_t thread) {
    json_array_append_new(events, json_pack("{ss ss ss ss sI sI si sI}", "name", "cause", "cat", "cause",
                                            "ph", phase, "bp", "e", "id", (json_int_t)id, "ts",
                                            (json_int_t)index, "pid", 1, "tid", (json_int_t)thread + 1));
}

static void add_slice(json_t *events, uint32_t index, uint32_t thread, const char *category, const char *text,
                      json_t *details) {
    json_array_append_new(events, json_pack("{ss ss ss sI si si sI so}", "name", text, "cat", category, "ph",
                                            "X", "ts", (json_int_t)index, "dur", 1, "pid", 1, "tid",
                                            (json_int_t)thread + 1, "args", details));
}

char *graph_perfetto(struct evidence *evidence, const struct filter *filter) {
    const struct trace *trace = &evidence->channel->trace;
    const struct failure *failure = &evidence->channel->outcome.failure;
    json_t *events = json_array();
    for (uint32_t id = 0; id < trace->thread_count; id++) {
        g_autofree char *name = text_printable(evidence_thread(evidence, id), -1, false);
        json_array_append_new(events, json_pack("{ss ss si sI s{ss}}", "name", "thread_name", "ph", "M",
                                                "pid", 1, "tid", (json_int_t)id + 1, "args", "name", name));
    }
    for (uint32_t index = 0; index < trace->event_count; index++) {
        const struct event *event = &trace->events[index];
        if (!filter_has_time(filter, event->time_ns)) continue;
        g_autofree char *text = step_text(evidence, event),
                        *location = text_printable(step_location(evidence, event), -1, false);
        add_slice(events, index, event->thread, op_names[event->op], text,
                  json_pack("{sI sI ss}", "step", (json_int_t)event->step, "time_ns",
                            (json_int_t)event->time_ns, "location", location));
        const struct event *cause = event->cause ? &trace->events[event->cause - 1] : NULL;
        if (!cause || cause->thread == event->thread || !filter_has_time(filter, cause->time_ns)) continue;
        add_flow_end(events, "s", index, event->cause - 1, cause->thread);
        add_flow_end(events, "f", index, index, event->thread);
    }
    if (failure->kind != FAILURE_NONE && filter_has_time(filter, evidence->channel->outcome.time_ns)) {
        g_autofree char *message = evidence_message(evidence);
        add_slice(events, trace->event_count, failure->party_count ? failure->parties[0].thread : 0,
                  "failure", failure_names[failure->kind], json_pack("{ss}", "message", message));
    }
    json_t *file = json_pack("{so}", "traceEvents", events);
    char *text = json_dumps(file, JSON_COMPACT);
    json_decref(file);
    return text;
}
