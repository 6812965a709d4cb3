#include <inttypes.h>

#include "report/canvas.h"
#include "report/graph.h"
#include "report/steps.h"
#include "report/text.h"

enum { MOST_LINES = 64, MOST_LANES = 10, LANE_WIDTH = 290, BOX_WIDTH = 236, WRAP_AT = 34 };

#define READS BLUE
#define WAKES GREEN

struct drawing {
    struct canvas canvas;
    struct evidence *evidence;
    uint32_t lanes[MOST_LANES], lane_count;
    int8_t *lane_of; // by event: 1 + its lane, if it is drawn
};

static int lane_for(struct drawing *drawing, uint32_t thread) {
    for (uint32_t lane = 0; lane < drawing->lane_count; lane++)
        if (drawing->lanes[lane] == thread) return (int)lane;
    return -1;
}

static void add_lane(struct drawing *drawing, uint32_t thread) {
    if (lane_for(drawing, thread) >= 0 || drawing->lane_count == MOST_LANES) return;
    uint32_t lane = drawing->lane_count++;
    for (; lane && drawing->lanes[lane - 1] > thread; lane--) drawing->lanes[lane] = drawing->lanes[lane - 1];
    drawing->lanes[lane] = thread;
}

static void add_box(struct drawing *drawing, const char *id, int lane, const char *text, const char *detail,
                    const char *style) {
    canvas_box(&drawing->canvas, id, lane * LANE_WIDTH, text, detail, style);
}

static void add_gap(struct drawing *drawing, const char *text) {
    canvas_gap(&drawing->canvas, (int)(drawing->lane_count - 1) * LANE_WIDTH / 2, text);
}

static void add_edge(struct drawing *drawing, const char *from, int from_lane, const char *to, int to_lane,
                     const char *style) {
    bool rightwards = from_lane < to_lane;
    g_string_append_printf(drawing->canvas.dot, "  %s:%c -> %s:%c [%s];\n", from, rightwards ? 'e' : 'w', to,
                           rightwards ? 'w' : 'e', style);
}

static void add_step(struct drawing *drawing, const struct line *line, int lane) {
    const struct event *event = line->event;
    uint32_t index = (uint32_t)(event - drawing->evidence->channel->trace.events);
    g_autofree char *id = g_strdup_printf("e%u", index), *text = step_text(drawing->evidence, event);
    g_autofree char *detail =
        g_strdup_printf("step %" PRIu64 "  %s", event->step, step_location(drawing->evidence, event));
    add_box(drawing, id, lane, text, detail,
            step_is_surprising(event)    ? SURPRISE_STYLE
            : event->flags & EVENT_WAITS ? "style=\"rounded,filled,dashed\" fillcolor=white"
                                         : "");
    drawing->lane_of[index] = (int8_t)(lane + 1);
    int cause_lane = event->cause ? drawing->lane_of[event->cause - 1] - 1 : -1;
    if (cause_lane >= 0 && cause_lane != lane) {
        g_autofree char *cause = g_strdup_printf("e%u", event->cause - 1);
        bool reads = event->op >= OP_LOAD && event->op <= OP_CAS;
        add_edge(drawing, cause, cause_lane, id, lane,
                 reads ? "color=\"" READS "\" style=dashed" : "color=\"" WAKES "\"");
    }
    if (!line->repeats) return;
    g_autofree char *rounds = g_strdup_printf(
        "the last %s, %s", line->loop_length > 1 ? text_count(line->loop_length, "step") : "step",
        text_count(line->repeats, "more time"));
    add_gap(drawing, rounds);
}

// A party that acted in the past is pointed at where it did so.
static int find_event_of(const struct drawing *drawing, const struct party *party) {
    const struct trace *trace = &drawing->evidence->channel->trace;
    for (uint32_t index = trace->event_count; index-- > 0;)
        if (drawing->lane_of[index] && trace->events[index].thread == party->thread &&
            trace->events[index].pcs[0] == party->stack.pcs[0])
            return (int)index;
    return -1;
}

static void add_failure(struct drawing *drawing) {
    const struct failure *failure = &drawing->evidence->channel->outcome.failure;
    int lane = failure->party_count ? lane_for(drawing, failure->parties[0].thread) : 0;
    g_autofree char *message = evidence_message(drawing->evidence),
                    *text = g_strdup_printf("%s: %s", failure_names[failure->kind], message);
    add_box(drawing, "failure", lane, text, text_location(evidence_location(drawing->evidence), false),
            FAILURE_STYLE);
    for (uint32_t i = 0; i < failure->party_count; i++) {
        int index = find_event_of(drawing, &failure->parties[i]);
        if (index < 0) continue;
        g_autofree char *id = g_strdup_printf("e%d", index);
        g_string_append_printf(drawing->canvas.dot, "  %s [color=\"" FAILURE "\" penwidth=2];\n", id);
        if (drawing->lane_of[index] - 1 != lane)
            add_edge(drawing, id, drawing->lane_of[index] - 1, "failure", lane,
                     "color=\"" FAILURE "\" penwidth=2");
    }
}

static void add_heads(struct drawing *drawing) {
    for (uint32_t lane = 0; lane < drawing->lane_count; lane++) {
        const struct trace *trace = &drawing->evidence->channel->trace;
        uint32_t thread = drawing->lanes[lane];
        g_autofree char *id = g_strdup_printf("head%u", lane);
        g_autofree char *name =
            g_strndup(thread < trace->thread_count ? trace->threads[thread].name : "", THREAD_NAME_SIZE);
        drawing->canvas.bottom = 0;
        add_box(drawing, id, (int)lane, evidence_thread(drawing->evidence, thread), name, HEADING_STYLE);
    }
    drawing->canvas.bottom += TEXT_HEIGHT;
}

static void add_lines(struct drawing *drawing, const GArray *lines) {
    uint64_t hidden = 0;
    for (const struct line *line = (void *)lines->data; line < (struct line *)lines->data + lines->len;
         line++) {
        int lane = lane_for(drawing, line->event->thread);
        hidden += line->hidden_steps +
                  (lane < 0 && line->event->op != OP_END && !(line->event->flags & EVENT_WAITS));
        if (lane < 0) continue;
        g_autofree char *gap = g_strconcat(text_count(hidden, "step"), " not shown", NULL);
        if (hidden) add_gap(drawing, gap);
        hidden = 0;
        add_step(drawing, line, lane);
    }
}

char *graph_threads(struct evidence *evidence, const char *title) {
    const struct failure *failure = &evidence->channel->outcome.failure;
    g_autoptr(GArray) lines = steps_select(evidence, MOST_LINES);
    g_autofree int8_t *lane_of = g_new0(int8_t, evidence->channel->trace.event_count + 1);
    struct drawing drawing = {.canvas = canvas_new("threads", title,
                                                   "<font color=\"" WAKES
                                                   "\">solid: starts or wakes</font>, <font color=\"" READS
                                                   "\">dashed: is read by</font>",
                                                   BOX_WIDTH, WRAP_AT),
                              .evidence = evidence,
                              .lane_of = lane_of};
    for (uint32_t i = 0; failure->kind != FAILURE_NONE && i < failure->party_count && i < MOST_LANES / 2; i++)
        add_lane(&drawing, failure->parties[i].thread);
    for (unsigned i = lines->len; i-- > 0;)
        add_lane(&drawing, g_array_index(lines, struct line, i).event->thread);
    if (!drawing.lane_count) add_lane(&drawing, 0);

    add_heads(&drawing);
    add_lines(&drawing, lines);
    if (failure->kind != FAILURE_NONE) add_failure(&drawing);
    for (uint32_t lane = 0; lane < drawing.lane_count; lane++)
        g_string_append_printf(drawing.canvas.dot,
                               "  foot%u [pos=\"%u,%d!\" shape=point width=0.05];\n  head%u -> foot%u "
                               "[dir=none color=\"#cbd2d9\"];\n",
                               lane, lane * LANE_WIDTH, -(drawing.canvas.bottom + ROW_GAP), lane, lane);
    return canvas_finish(&drawing.canvas);
}
