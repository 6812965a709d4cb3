// A row for each op: its place in the causal tree, its story in words, and its life on a shared time axis.
#include <inttypes.h>

#include <unweave/op.h>

#include "report/activity_text.h"
#include "report/canvas.h"
#include "report/graph.h"
#include "report/op_groups.h"
#include "report/text.h"

enum { INDENT = 24, BOX_WIDTH = 150, BOX_WRAP = 20, STORY_WIDTH = 350, STORY_WRAP = 58, AXIS_WIDTH = 380 };
enum { GUTTER = 18, MOST_HOPS = 6, MOST_BELLS = 12, LABEL_WIDTH = 66, BAR_HEIGHT = 10 };

static const struct {
    const char *line, *fill;
} colours[] = {[FATE_UNFINISHED] = {VIOLET, "#ede9fe"},
               [FATE_FAILED] = {FAILURE, "#fee2e2"},
               [FATE_CANCELLED] = {SURPRISE, "#fef3c7"},
               [FATE_DONE] = {GREEN, "#ecfdf3"}};

// What is drawn of one op's life.
struct row {
    const struct op_group *group;
    const struct act *taken, *bells[MOST_BELLS], *end; // the bells are a sample, with the first and the last
    uint64_t bell_count, heard;
    int left, middle, bottom;
};

struct stop {
    const struct act *act;
    double x;
};

struct drawing {
    struct canvas canvas;
    const struct activity *activity;
    struct row *rows, *end;
    GArray *stops; // of the axis, in order
    int story_left, axis_left;
    unsigned shape_count;
};

static uint64_t id_of(const struct op *op) {
    return op->first->event->op;
}

static void survey(struct row *row, const struct activity *activity) {
    const struct op *op = row->group->op;
    row->end = op->completion ? op->completion : op->is_collected ? op->last : activity->end - 1;
    for (const struct act *act = op->first; act; act = act->next) {
        bool is_take = act->event->kind == UW_TRACE_OP_TAKE;
        if (act->target) row->taken = act->target->role == ROLE_TIMERS ? act : NULL;
        if (is_take && act->event->value == UW_SUBMISSIONS) row->taken = act;
        row->heard += is_take && act->event->value == UW_NOTIFICATIONS;
        row->bell_count += act->event->kind == UW_TRACE_OP_DOORBELL;
    }
    uint64_t seen = 0;
    for (const struct act *act = op->first; act; act = act->next) {
        if (act->event->kind != UW_TRACE_OP_DOORBELL) continue;
        uint64_t slot = seen ? 1 + (seen * (MOST_BELLS - 1) - 1) / (row->bell_count - 1) : 0;
        row->bells[slot] = act;
        seen++;
    }
}

static void add_stop(GArray *stops, const struct act *act) {
    unsigned at = stops->len;
    while (act && at && g_array_index(stops, struct stop, at - 1).act > act) at--;
    if (act && !(at && g_array_index(stops, struct stop, at - 1).act == act))
        g_array_insert_vals(stops, at, &(struct stop){act, 0}, 1);
}

// On a true scale, one long wait would squeeze all else into a point. So a third of the axis goes by time,
// and the rest by the order of what is drawn.
static void lay_axis(struct drawing *drawing) {
    GArray *stops = drawing->stops;
    for (const struct row *row = drawing->rows; row < drawing->end; row++) {
        const struct act *acts[] = {row->group->op->first, row->taken, row->group->op->cancel, row->end};
        for (size_t i = 0; i < G_N_ELEMENTS(acts); i++) add_stop(stops, acts[i]);
        for (size_t i = 0; i < MOST_BELLS; i++) add_stop(stops, row->bells[i]);
    }
    if (drawing->activity->failure && stops->len) add_stop(stops, drawing->activity->end - 1);
    struct stop *all = (void *)stops->data;
    for (unsigned i = 1; i < stops->len; i++) {
        uint64_t before_ns = all[i - 1].act->event->time_ns;
        all[i].x = all[i - 1].x + (double)(MAX(all[i].act->event->time_ns, before_ns) - before_ns);
    }
    for (unsigned i = 0; i < stops->len; i++) {
        double by_order = (double)i / MAX(stops->len - 1, 1), total = all[stops->len - 1].x;
        all[i].x =
            drawing->axis_left + AXIS_WIDTH * (2 * by_order + (total > 0 ? all[i].x / total : by_order)) / 3;
    }
}

static double x_of(const struct drawing *drawing, const struct act *act) {
    const struct stop *stop = (void *)drawing->stops->data;
    while (stop->act != act) stop++;
    return stop->x;
}

static void add_shape(struct drawing *drawing, double left, double width, double middle, double height,
                      const char *colour, const char *style) {
    g_string_append_printf(drawing->canvas.dot,
                           "  shape%u [pos=\"%.1f,%.1f!\" width=%.3f height=%.3f label=\"\" style=filled "
                           "color=\"%s\" fillcolor=\"%s\" penwidth=0 %s];\n",
                           drawing->shape_count++, left + width / 2, -middle, width / 72, height / 72, colour,
                           colour, style);
}

static void add_words(struct drawing *drawing, double left, int width, int middle, const char *side,
                      const char *markup) {
    g_autofree char *label = canvas_align(markup, side, width);
    g_string_append_printf(
        drawing->canvas.dot,
        "  words%u [pos=\"%.1f,%d!\" shape=plain fixedsize=false style=\"\" fontsize=10 label=<%s>];\n",
        drawing->shape_count++, left + width / 2.0, -middle, label);
}

static void add_bar(struct drawing *drawing, const struct row *row) {
    const struct op *op = row->group->op;
    const char *colour = colours[op_fate(op)].line;
    bool is_whole = op->first->event->kind == UW_TRACE_OP_SUBMIT;
    double from = x_of(drawing, op->first), to = MAX(x_of(drawing, row->end), from + 2);
    double held = row->taken ? MIN(x_of(drawing, row->taken), to) : is_whole ? to : from;
    add_shape(drawing, from, to - from, row->middle, 3, colour, "");
    if (held < to) add_shape(drawing, held, to - held, row->middle, BAR_HEIGHT, colour, "");
    if (!op->completion && !op->is_collected)
        add_shape(drawing, to - 3, 14, row->middle, 16, colour, "shape=triangle orientation=270");
    for (size_t i = 0; i < MOST_BELLS; i++)
        if (row->bells[i])
            add_shape(drawing, x_of(drawing, row->bells[i]) - 2.5, 5, row->middle - BAR_HEIGHT, 5, BLUE,
                      "shape=circle");
    if (op->cancel)
        add_shape(drawing, x_of(drawing, op->cancel) - 6, 12, row->middle + BAR_HEIGHT, 9, INK,
                  "shape=triangle");
}

static char *route_text(const struct row *row) {
    const struct op *op = row->group->op;
    g_autofree char *source = op->source ? machine_label(op->source) : g_strdup("?"),
                    *holder = op->holder ? machine_label(op->holder) : NULL;
    GString *text = g_string_new(source);
    uint64_t hops = 0;
    for (const struct act *act = op->first; act; act = act->next) {
        if (!act->target || act == op->hop || ++hops >= MOST_HOPS) continue;
        g_autofree char *label = machine_label(act->target);
        g_string_append_printf(text, " → %s", label);
    }
    if (hops >= MOST_HOPS)
        g_string_append_printf(text, " → (%s)", text_count(hops - MOST_HOPS + 1, "more hop"));
    g_string_append_printf(text, " → %s", holder ? holder : op->completion ? "nowhere" : "?");
    if (holder && op->hop && !row->taken) g_string_append(text, " (not\u00a0taken)");
    return g_string_free(text, false);
}

// The space in "taken +3us" does not break.
static void add_moment(GString *text, const char *what, const struct op *op, const struct act *act) {
    uint64_t from_ns = op->first->event->time_ns, time_ns = act->event->time_ns;
    g_string_append_printf(text, "%s\u00a0%s%s", what, time_ns < from_ns ? "-" : "+",
                           text_duration(MAX(time_ns, from_ns) - MIN(time_ns, from_ns)));
}

static void add_cancel(GString *text, const char *what, const struct op *op) {
    add_moment(text, what, op, op->cancel);
    if (op->cancel->actor == op->source) return;
    g_autofree char *label = machine_label(op->cancel->actor);
    g_string_append_printf(text, " by %s", label);
}

static char *times_text(const struct drawing *drawing, const struct row *row) {
    const struct op *op = row->group->op;
    const char *location = act_location(drawing->activity, op->first);
    bool is_whole = op->first->event->kind == UW_TRACE_OP_SUBMIT;
    GString *text = g_string_new(is_whole ? "submitted at " : "first seen at ");
    g_string_append(text, time_text(op->first->event->time_ns));
    if (is_whole && location) g_string_append_printf(text, " (%s)", location);
    if (row->taken && !row->taken->target) add_moment(text, ", taken", op, row->taken);
    if (row->bell_count) {
        g_string_append_printf(text, ", %s", text_count(row->bell_count, "doorbell"));
        add_moment(text, "", op, row->bells[0]);
        if (row->bell_count > 1) add_moment(text, " to", op, row->bells[MOST_BELLS - 1]);
        g_string_append_printf(text, " (heard %s)", text_count(row->heard, "time"));
    }
    bool is_late = op->cancel && op->completion && op->cancel > op->completion;
    if (op->cancel && !is_late) add_cancel(text, ", cancel", op);
    if (op->completion) add_moment(text, ", completed", op, op->completion);
    if (is_late) add_cancel(text, ", late cancel", op);
    if (op->is_collected) add_moment(text, ", collected", op, op->last);
    return g_string_free(text, false);
}

static char *relatives_text(const struct op_group *group) {
    GString *text = g_string_new("");
    uint64_t parent = group->op->first->event->parent;
    const char *shortest = text_duration(group->shortest_ns), *longest = text_duration(group->longest_ns);
    if (group->count > 1) g_string_append_printf(text, "One of %s", text_count(group->count, "like op"));
    if (shortest != longest) g_string_append_printf(text, ", which lasted %s to %s", shortest, longest);
    if (text->len) g_string_append(text, ". ");
    if (parent && !(group->parent && group->parent->is_shown))
        g_string_append_printf(text, "Caused by op %" PRIu64 ". ", parent);
    if (group->hidden)
        g_string_append_printf(text, "Not shown below it: %s.", text_count(group->hidden, "op"));
    return g_strchomp(g_string_free(text, false));
}

static int write_box(GString *label, const struct drawing *drawing, const struct op_group *group) {
    const struct op *op = group->op;
    const struct uw_trace_event *event = op->first->event;
    g_autofree char *name = op_name(op),
                    *many = g_strconcat(name, " ×\u00a0", text_count(group->count, NULL), NULL),
                    *font = g_strdup_printf("point-size=\"10\" color=\"%s\"", colours[op_fate(op)].line);
    g_autoptr(GString) result = g_string_new(op_result(drawing->activity, op)), ids = g_string_new("");
    if (op->is_collected && event->kind == UW_TRACE_OP_SUBMIT)
        g_string_append_printf(result, ", %s", text_duration(op_duration(drawing->activity, op)));
    g_string_printf(ids, "op %" PRIu64, event->op);
    if (!group->above) g_string_append_printf(ids, ", trace %" PRIu64, event->trace);
    int lines = canvas_add_heading(label, "point-size=\"11\"", group->count > 1 ? many : name, BOX_WRAP - 2);
    lines += canvas_add_line(label, font, result->str, BOX_WRAP + 4);
    return lines + canvas_add_line(label, "point-size=\"9\" color=\"" FAINT "\"", ids->str, BOX_WRAP + 6);
}

static const struct row *row_above(const struct drawing *drawing, const struct op_group *group) {
    for (const struct row *row = drawing->rows; row < drawing->end; row++)
        if (row->group == group->above) return row;
    return NULL;
}

// Down from the parent and then right, as Bézier curves that are straight.
static void add_branch(struct drawing *drawing, const struct row *above, const struct row *row) {
    int x = above->left + INDENT / 2 - 2, top = -above->bottom, y = -row->middle, end = row->left - 7;
    g_string_append_printf(drawing->canvas.dot,
                           "  op%" PRIu64 " -> op%" PRIu64 " [color=\"" FAINT
                           "\" style=%s pos=\"e,%d,%d %d,%d %d,%d "
                           "%d,%d %d,%d %d,%d %d,%d %d,%d\"];\n",
                           id_of(above->group->op), id_of(row->group->op),
                           row->group->parent == above->group ? "solid" : "dashed", row->left, y, x, top, x,
                           top, x, y, x, y, x, y, end, y, end, y);
}

static void add_failure(struct drawing *drawing, const struct row *row) {
    const struct activity *activity = drawing->activity;
    struct timeline_ending ending = timeline_ending(activity->timeline);
    g_autofree char *summary = ending.text;
    int left = row ? row->left + INDENT : 0, width = drawing->axis_left - GUTTER - left;
    drawing->canvas.box_width = width;
    drawing->canvas.wrap_at = width / 7;
    int middle = canvas_box(&drawing->canvas, "failure", left + width / 2, summary, ending.failure_location,
                            FAILURE_STYLE);
    if (drawing->stops->len)
        add_shape(drawing, drawing->axis_left + AXIS_WIDTH - 8, 16, middle, 16, FAILURE, "shape=diamond");
    if (!row) return;
    int x = row->left + BOX_WIDTH / 2;
    int top = -row->bottom, end = drawing->canvas.bottom - 2 * middle;
    g_string_append_printf(drawing->canvas.dot,
                           "  op%" PRIu64 " -> failure [color=\"" FAILURE "\" penwidth=2 dir=none "
                           "pos=\"%d,%d %d,%d %d,%d %d,%d\"];\n",
                           id_of(row->group->op), x, top, x, top, x, end, x, end);
}

static void add_row(struct drawing *drawing, struct row *row) {
    const struct op_group *group = row->group;
    const struct row *above = row_above(drawing, group);
    struct canvas *canvas = &drawing->canvas;
    if (above && group->parent != above->group) {
        g_autofree char *gap =
            g_strdup_printf("<font color=\"" FAINT "\">... a chain of %s, not shown ...</font>",
                            text_count(group->depth - above->group->depth - 1, "op"));
        canvas->bottom += ROW_GAP + TEXT_HEIGHT;
        add_words(drawing, row->left, STORY_WIDTH, canvas->bottom - TEXT_HEIGHT / 2, "left", gap);
    }
    if (!above) {
        canvas->bottom += ROW_GAP;
        add_shape(drawing, 0, drawing->axis_left + AXIS_WIDTH + GUTTER, canvas->bottom, 0.8, "#cbd2d9", "");
    }
    g_autoptr(GString) box = g_string_new(""), story = g_string_new("");
    g_autofree char *route = route_text(row), *times = times_text(drawing, row),
                    *relatives = relatives_text(group);
    int box_height = write_box(box, drawing, group) * TEXT_HEIGHT + 6;
    int lines = canvas_add_line(story, "point-size=\"11\"", route, STORY_WRAP - 6);
    lines += canvas_add_line(story, "point-size=\"9\" color=\"#52606d\"", times, STORY_WRAP + 8);
    lines += canvas_add_line(story, "point-size=\"9\" color=\"" BLUE "\"", relatives, STORY_WRAP + 8);
    int height = MAX(box_height, lines * (TEXT_HEIGHT - 1));
    row->middle = canvas->bottom + ROW_GAP + height / 2;
    row->bottom = row->middle + box_height / 2;
    canvas->bottom += ROW_GAP + height;
    bool is_suspect = group->op == drawing->activity->suspect_op;
    enum fate fate = op_fate(group->op);
    g_string_append_printf(canvas->dot,
                           "  op%" PRIu64
                           " [pos=\"%d,%d!\" width=%.2f height=%.2f color=\"%s\" fillcolor=\"%s\" "
                           "penwidth=%d label=<%s>];\n",
                           id_of(group->op), row->left + BOX_WIDTH / 2, -row->middle, BOX_WIDTH / 72.0,
                           box_height / 72.0, is_suspect ? FAILURE : colours[fate].line, colours[fate].fill,
                           is_suspect          ? 3
                           : fate == FATE_DONE ? 1
                                               : 2,
                           box->str);
    add_words(drawing, drawing->story_left, STORY_WIDTH, row->middle, "left", story->str);
    add_bar(drawing, row);
    if (above) add_branch(drawing, above, row);
    if (is_suspect) add_failure(drawing, row);
}

static void add_grid(struct drawing *drawing) {
    double last_x = 0;
    for (unsigned i = 0; i < drawing->stops->len; i++) {
        const struct stop *stop = &g_array_index(drawing->stops, struct stop, i);
        bool is_last = i + 1 == drawing->stops->len;
        if (!is_last &&
            (stop->x < last_x + LABEL_WIDTH || stop->x > drawing->axis_left + AXIS_WIDTH - LABEL_WIDTH))
            continue;
        last_x = stop->x;
        g_autofree char *time = g_strdup_printf("<font point-size=\"9\" color=\"" FAINT "\">%s</font>",
                                                time_text(stop->act->event->time_ns));
        add_words(drawing, stop->x - LABEL_WIDTH / 2.0, LABEL_WIDTH, 0, "center", time);
        int bottom = -(drawing->canvas.bottom + ROW_GAP / 2);
        g_string_append_printf(drawing->canvas.dot,
                               "  words%1$u -> words%1$u [dir=none color=\"#e4e7eb\" "
                               "pos=\"%2$.1f,-8 %2$.1f,-8 %2$.1f,%3$d %2$.1f,%3$d\"];\n",
                               drawing->shape_count - 1, stop->x, bottom);
    }
    add_shape(drawing, 0, 1, drawing->canvas.bottom + ROW_GAP, 1, "white", "");
}

static char *extent_text(const struct op_groups *groups) {
    static const char *const fates[] = {"unfinished", "failed", "cancelled", "ok"};
    if (!groups->wanted) return g_strdup("There are no ops");
    GString *text = g_string_new(text_count(groups->wanted, "op"));
    if (groups->wanted > groups->shown->len) g_string_append_printf(text, ": %u drawn", groups->shown->len);
    if (groups->folded)
        g_string_append_printf(text, ", %s folded into those", text_count(groups->folded, NULL));
    const char *before = "; left out: ";
    for (enum fate fate = 0; fate <= FATE_DONE; fate++) {
        if (!groups->hidden[fate]) continue;
        g_string_append_printf(text, "%s%s %s", before, text_count(groups->hidden[fate], NULL), fates[fate]);
        before = ", ";
    }
    return g_string_free(text, false);
}

char *graph_ops(const struct activity *activity, const char *title) {
    struct op_groups groups = op_groups_choose(activity);
    g_autofree struct row *rows = g_new0(struct row, groups.shown->len + 1);
    g_autoptr(GArray) stops = g_array_new(false, false, sizeof(struct stop));
    g_autofree char
        *extent = extent_text(&groups),
        *caption = activity_caption(
            activity,
            "Each op is under the one that caused it. Its bar is thin on the way and thick once held; "
            "<font color=\"" BLUE "\">● doorbell</font>, ▲ cancel. Time is stretched where it is busy.",
            extent);
    struct drawing drawing = {.canvas = canvas_new("ops", title, caption, BOX_WIDTH, BOX_WRAP),
                              .activity = activity,
                              .rows = rows,
                              .end = rows,
                              .stops = stops};
    g_string_append(drawing.canvas.dot, "  layout=nop2\n"); // which keeps the edges' places too
    for (unsigned i = 0; i < groups.shown->len; i++) {
        const struct row *above = row_above(&drawing, groups.shown->pdata[i]);
        struct row *row = drawing.end++;
        *row = (struct row){.group = groups.shown->pdata[i], .left = above ? above->left + INDENT : 0};
        survey(row, activity);
        drawing.story_left = MAX(drawing.story_left, row->left + BOX_WIDTH + GUTTER);
    }
    drawing.axis_left = drawing.story_left + STORY_WIDTH + GUTTER;
    lay_axis(&drawing);
    for (struct row *row = rows; row < drawing.end; row++) add_row(&drawing, row);
    if (activity->failure && !(activity->suspect_op && activity->suspect_op->is_wanted))
        add_failure(&drawing, NULL);
    add_grid(&drawing);
    op_groups_free(&groups);
    return canvas_finish(&drawing.canvas);
}
