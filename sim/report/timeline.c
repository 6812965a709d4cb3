#include "report/timeline.h"

#include "report/internals.h"
#include "report/text.h"

// The program shares its process with the trace, so a wild write may have reached it.
static void add_note(struct timeline *timeline, const struct note *note) {
    struct evidence *evidence = timeline->evidence;
    if (note->event.kind >= UW_TRACE_KEPT_KINDS) return;
    struct uw_trace_event *event = &timeline->events[timeline->count];
    *event = note->event;
    event->text[UW_TRACE_TEXT_SIZE - 1] = '\0';
    event->thread = MIN(event->thread, MAX_TRACED_THREADS);
    for (unsigned id = timeline->thread_names->len; id <= event->thread; id++)
        g_ptr_array_add(timeline->thread_names, g_strdup(evidence_thread(evidence, id)));
    timeline->events_before[timeline->count] = note->events_before;
    timeline->fibers[timeline->count] = note->fiber;
    timeline->objects[timeline->count] =
        note->object.region
            ? evidence_place(evidence, &note->object,
                             internals_call(evidence->symbols, note->pcs, NOTE_DEPTH).pc, false)
            : NULL;
    timeline->places[timeline->count++] = symbols_user_frame(evidence->symbols, note->pcs, NOTE_DEPTH);
}

struct timeline *timeline_of_schedule(struct evidence *evidence) {
    const struct trace *trace = &evidence->channel->trace;
    uint64_t recent = MIN(trace->note_count, MAX_NOTES), retired = trace->note_count - recent,
             early = MIN(MIN(trace->early_note_count, MAX_EARLY_NOTES), retired);
    struct timeline *timeline = g_new(struct timeline, 1);
    *timeline = (struct timeline){.events = g_new(struct uw_trace_event, early + recent + 1),
                                  .gaps = g_array_new(false, false, sizeof(struct timeline_gap)),
                                  .left_out = retired - early,
                                  .lacks_lifecycle = trace->lacks_lifecycle,
                                  .thread_names = g_ptr_array_new_with_free_func(g_free),
                                  .platform = "simulator",
                                  .evidence = evidence,
                                  .places = g_new(struct frame, early + recent + 1),
                                  .events_before = g_new(uint32_t, early + recent + 1),
                                  .fibers = g_new(uint32_t, early + recent + 1),
                                  .objects = g_new(const char *, early + recent + 1)};
    g_ptr_array_add(timeline->thread_names, g_strdup(evidence_thread(evidence, 0)));
    for (uint64_t i = 0; i < early; i++) add_note(timeline, &trace->early_notes[i]);
    if (timeline->left_out)
        g_array_append_vals(timeline->gaps, &(struct timeline_gap){timeline->count, timeline->left_out}, 1);
    for (uint64_t i = retired; i < trace->note_count; i++) add_note(timeline, &trace->notes[i % MAX_NOTES]);
    return timeline;
}

void timeline_free(struct timeline *timeline) {
    if (!timeline) return;
    g_free(timeline->events);
    g_array_unref(timeline->gaps);
    g_free(timeline->places);
    g_free(timeline->fibers);
    g_free(timeline->objects);
    g_free(timeline->events_before);
    g_ptr_array_unref(timeline->thread_names);
    g_free(timeline);
}

bool timeline_has(const struct timeline *timeline, enum uw_trace_kind kind) {
    for (size_t i = 0; i < timeline->count; i++)
        if (timeline->events[i].kind == kind) return true;
    return false;
}

uint64_t timeline_pass_gaps(const struct timeline *timeline, unsigned *next, size_t index) {
    const struct timeline_gap *gaps = (const void *)timeline->gaps->data;
    uint64_t events = 0;
    for (; *next < timeline->gaps->len && gaps[*next].before <= index; ++*next) events += gaps[*next].events;
    return events;
}

bool timeline_has_loss_after(const struct timeline *timeline, const struct uw_trace_event *event) {
    const GArray *gaps = timeline->gaps;
    return timeline->removed ||
           (gaps->len &&
            timeline->events + g_array_index(gaps, struct timeline_gap, gaps->len - 1).before > event);
}

struct frame timeline_place(const struct timeline *timeline, const struct uw_trace_event *event) {
    return timeline->places ? timeline->places[event - timeline->events] : (struct frame){0};
}

bool timeline_same_place(const struct timeline *timeline, const struct uw_trace_event *one,
                         const struct uw_trace_event *other) {
    struct frame first = timeline_place(timeline, one), second = timeline_place(timeline, other);
    return first.file == second.file && first.line == second.line;
}

struct timeline_ending timeline_ending(const struct timeline *timeline) {
    struct evidence *evidence = timeline->evidence;
    if (!evidence)
        return (struct timeline_ending){
            .text = g_strdup(timeline->is_cut_off ? "the file is cut off here" : "the recording ends"),
            .time = timeline->count ? text_duration(timeline->events[timeline->count - 1].time_ns) : ""};
    const struct outcome *outcome = &evidence->channel->outcome;
    const char *time = text_duration(outcome->time_ns);
    if (outcome->is_redundant)
        return (struct timeline_ending){g_strdup("stopped, since other schedules cover the rest"), time,
                                        NULL};
    if (outcome->failure.kind == FAILURE_NONE)
        return (struct timeline_ending){g_strdup_printf("exit status %d", outcome->exit_status), time, NULL};
    g_autofree char *message = evidence_message(evidence);
    return (struct timeline_ending){g_strdup_printf("%s: %s", failure_names[outcome->failure.kind], message),
                                    time, text_location(evidence_location(evidence), false)};
}
