#include <inttypes.h>

#include "report/canvas.h"
#include "report/graph.h"
#include "report/parties.h"
#include "report/steps.h"
#include "report/text.h"

enum { MOST_LANES = 10, LANE_WIDTH = 290, BOX_WIDTH = 236, WRAP_AT = 34 };

#define READS BLUE
#define WAKES GREEN
#define STEALS "#7c3aed"
#define STEAL_EDGE "color=\"" STEALS "\" penwidth=2 arrowhead=diamond"

struct drawing {
    struct canvas canvas;
    struct evidence *evidence;
    const GArray *lines;
    uint32_t lanes[MOST_LANES], lane_count;
    int8_t *lane_of; // by a line's number: 1 + its lane, if it is drawn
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

static int add_box(struct drawing *drawing, const char *id, int lane, const char *text, const char *detail,
                   const char *style) {
    g_autofree char *attributes = g_strdup_printf("id=%s %s", id, style);
    return canvas_box(&drawing->canvas, id, lane * LANE_WIDTH, text, detail, attributes);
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

// A steal whose push is not drawn comes straight from its victim's lane.
static void add_edges(struct drawing *drawing, const struct line *line, const char *id, int lane,
                      int middle) {
    static const char *const styles[] = {[LINK_WAKES] = "color=\"" WAKES "\"",
                                         [LINK_IS_READ] = "color=\"" READS "\" style=dashed",
                                         [LINK_IS_STOLEN] = STEAL_EDGE};
    int cause_lane = line->cause ? drawing->lane_of[line->cause - 1] - 1 : -1,
        victim_lane = lane_for(drawing, line->victim);
    g_autofree char *cause = g_strdup_printf(LINE_ID, line->cause - 1),
                    *victim = g_strconcat("victim_", id, NULL);
    if (cause_lane >= 0 && cause_lane != lane)
        add_edge(drawing, cause, cause_lane, id, lane, styles[line->link]);
    int departure_lane = line->departure ? drawing->lane_of[line->departure - 1] - 1 : -1;
    g_autofree char *departure = g_strdup_printf(LINE_ID, line->departure - 1);
    if (departure_lane >= 0 && departure_lane != lane)
        add_edge(drawing, departure, departure_lane, id, lane, MOVE_EDGE);
    if (victim_lane < 0 || victim_lane == lane || (cause_lane >= 0 && line->link == LINK_IS_STOLEN)) return;
    g_string_append_printf(drawing->canvas.dot,
                           "  %s [pos=\"%d,%d!\" shape=point width=0.09 color=\"" STEALS
                           "\" fillcolor=\"" STEALS "\"];\n",
                           victim, victim_lane * LANE_WIDTH, -middle);
    add_edge(drawing, victim, victim_lane, id, lane, STEAL_EDGE);
}

static void add_line(struct drawing *drawing, const struct line *line, int lane) {
    g_autofree char *id = g_strdup_printf(LINE_ID, line->number), *text = line_text(drawing->evidence, line);
    g_autofree char *detail = g_strdup_printf(
        "%s%sstep %" PRIu64 "  %s", line->fiber ? evidence_fiber(drawing->evidence, line->fiber) : "",
        line->fiber ? "  " : "", line->step, line_location(line));
    bool waits = line->kind == LINE_STEP && line->event->flags & EVENT_WAITS;
    int middle = add_box(drawing, id, lane, text, detail,
                         line_is_surprising(line)    ? SURPRISE_STYLE
                         : line->victim != NO_THREAD ? "color=\"" STEALS "\" fillcolor=\"#f5f3ff\""
                         : line->moves               ? "color=\"" MOVES "\" fillcolor=\"#ecfeff\""
                         : waits                     ? "style=\"rounded,filled,dashed\" fillcolor=white"
                                                     : "");
    drawing->lane_of[line->number] = (int8_t)(lane + 1);
    add_edges(drawing, line, id, lane, middle);
    if (line->repeats) add_gap(drawing, line_repeats(line));
}

// A party that acted in the past is pointed at where it did so.
static const struct line *find_line_of(const struct drawing *drawing, const struct party *party) {
    struct frame place = party_place(drawing->evidence, party);
    for (unsigned i = drawing->lines->len; i-- > 0;) {
        const struct line *line = &g_array_index(drawing->lines, struct line, i);
        bool is_there = line->kind == LINE_STEP
                            ? line->event->pcs[0] == party->stack.pcs[0]
                            : (line->concerns_failure || party->is_off_thread) &&
                                  line->place.file == place.file && line->place.line == place.line;
        if (drawing->lane_of[line->number] && line->thread == party->thread && is_there &&
            (!party->is_off_thread || line->fiber == party->stack.fiber))
            return line;
    }
    return NULL;
}

static void add_failure(struct drawing *drawing) {
    const struct failure *failure = &drawing->evidence->channel->outcome.failure;
    int lane = failure->party_count ? lane_for(drawing, failure->parties[0].thread) : 0;
    g_autofree char *message = evidence_message(drawing->evidence),
                    *text = g_strdup_printf("%s: %s", failure_names[failure->kind], message);
    add_box(drawing, FAILURE_ID, lane, text, text_location(evidence_location(drawing->evidence), false),
            FAILURE_STYLE);
    for (uint32_t i = 0; i < failure->party_count; i++) {
        const struct line *line = find_line_of(drawing, &failure->parties[i]);
        if (!line) continue;
        g_autofree char *id = g_strdup_printf(LINE_ID, line->number);
        g_string_append_printf(drawing->canvas.dot, "  %s [color=\"" FAILURE "\" penwidth=2];\n", id);
        if (drawing->lane_of[line->number] - 1 != lane)
            add_edge(drawing, id, drawing->lane_of[line->number] - 1, FAILURE_ID, lane,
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

static void add_lines(struct drawing *drawing) {
    uint64_t hidden = 0, told = 0;
    for (unsigned i = 0; i < drawing->lines->len; i++) {
        const struct line *line = &g_array_index(drawing->lines, struct line, i);
        int lane = lane_for(drawing, line->thread);
        hidden += line->hidden_steps + (lane < 0 ? line->last_step - MAX(told, line->step - 1) : 0);
        told = line->last_step;
        if (lane < 0) continue;
        g_autofree char *gap = g_strconcat(text_count(hidden, "step"), " not shown", NULL);
        if (hidden) add_gap(drawing, gap);
        hidden = 0;
        add_line(drawing, line, lane);
    }
}

// Time never goes back, so what is left is one stretch, which is numbered afresh.
static void narrow(GArray *telling, const struct filter *filter) {
    struct line *lines = (struct line *)telling->data;
    unsigned kept = 0;
    for (unsigned i = 0; i < telling->len; i++) {
        struct line line = lines[i];
        if (!filter_has_time(filter, line.event->time_ns)) continue;
        line.cause = line.cause > i - kept ? line.cause - (i - kept) : 0;
        line.departure = line.departure > i - kept ? line.departure - (i - kept) : 0;
        line.number = kept;
        lines[kept++] = line;
    }
    g_array_set_size(telling, kept);
}

char *graph_threads(struct evidence *evidence, const struct filter *filter, const char *title) {
    g_autofree char *legend = g_strconcat(
        "<font color=\"" WAKES "\">solid: starts or wakes</font>, <font color=\"" READS
        "\">dashed: is read by</font>, <font color=\"" STEALS "\">diamond: steals</font>",
        evidence->fiber_names->len ? ", <font color=\"" MOVES "\">dotted: a fiber moves</font>" : NULL, NULL);
    const struct failure *failure = &evidence->channel->outcome.failure;
    g_autoptr(GArray) telling = telling_of(evidence);
    narrow(telling, filter);
    g_autofree char *options = filter ? filter_text(filter) : NULL,
                    *heading = g_strconcat(title, options, NULL);
    g_autoptr(GArray) lines = steps_select(evidence, telling, MOST_DRAWN_LINES);
    g_autofree int8_t *lane_of = g_new0(int8_t, telling->len + 1);
    struct drawing drawing = {.canvas = canvas_new("threads", heading, legend, BOX_WIDTH, WRAP_AT),
                              .evidence = evidence,
                              .lines = lines,
                              .lane_of = lane_of};
    for (uint32_t i = 0; failure->kind != FAILURE_NONE && i < failure->party_count && i < MOST_LANES / 2; i++)
        add_lane(&drawing, failure->parties[i].thread);
    for (unsigned i = lines->len; i-- > 0;) add_lane(&drawing, g_array_index(lines, struct line, i).thread);
    if (!drawing.lane_count) add_lane(&drawing, 0);

    add_heads(&drawing);
    add_lines(&drawing);
    if (!lines->len) add_gap(&drawing, "no recorded step");
    if (failure->kind != FAILURE_NONE && filter_has_time(filter, evidence->channel->outcome.time_ns))
        add_failure(&drawing);
    for (uint32_t lane = 0; lane < drawing.lane_count; lane++)
        canvas_lane(&drawing.canvas, lane, (int)lane * LANE_WIDTH);
    return canvas_finish(&drawing.canvas);
}
