// One column of moments. Each resource's life is a line to its right, and each handler's to its left.
#include "report/canvas.h"
#include "report/graph.h"
#include "report/moments.h"
#include "report/text.h"

enum { MOST_MOMENTS = 48, BOX_WIDTH = 380, WRAP_AT = 58, TRACK_GAP = 16 };

struct life {
    const struct uw_trace_event *opening, *closing; // the latter is NULL unless it is drawn
    int top, bottom;
};

struct drawing {
    struct canvas canvas;
    const struct timeline *timeline;
    struct life lives[MOST_MOMENTS];
    int life_count;
};

static const char *style_of(const struct uw_trace_event *note) {
    switch (note->kind) {
    case UW_TRACE_START:
    case UW_TRACE_CLEANUP: return HEADING_STYLE;
    case UW_TRACE_SWEEP: return note->value ? SURPRISE_STYLE : "";
    case UW_TRACE_HEAP_LEFT: return SURPRISE_STYLE;
    case UW_TRACE_ADD_HANDLER:
    case UW_TRACE_RUN_HANDLER: return "color=\"" BLUE "\" fillcolor=\"#dbeafe\"";
    case UW_TRACE_CALLBACK:
    case UW_TRACE_WAIT: return "style=\"rounded,filled,dashed\" fillcolor=white";
    case UW_TRACE_BREAK:
    case UW_TRACE_EXIT: return "color=\"" INK "\" penwidth=2";
    default: return uw_trace_is_scripted(note->kind) ? "color=\"#6d28d9\" fillcolor=\"#ede9fe\"" : "";
    }
}

static void add_gap(struct drawing *drawing, uint64_t hidden) {
    g_autofree char *text = g_strconcat(text_count(hidden, "event"), " not shown", NULL);
    if (hidden) canvas_gap(&drawing->canvas, 0, text);
}

static void add_moment(struct drawing *drawing, const struct moment *moment, unsigned index) {
    g_autofree char *id = g_strdup_printf("m%u", index), *text = moment_text(drawing->timeline, moment),
                    *detail = moment_detail(drawing->timeline, moment);
    add_gap(drawing, moment->hidden);
    int middle = canvas_box(&drawing->canvas, id, 0, text, detail, style_of(moment->note));
    if (note_opens(moment->note))
        drawing->lives[drawing->life_count++] = (struct life){moment->note, NULL, middle, 0};
    for (struct life *life = drawing->lives; life < drawing->lives + drawing->life_count; life++) {
        if (life->opening != moment->opening || !note_closes(moment->note)) continue;
        life->closing = moment->note;
        life->bottom = middle;
    }
}

static void add_ending(struct drawing *drawing) {
    struct timeline_ending ending = timeline_ending(drawing->timeline);
    if (ending.failure_location)
        canvas_box(&drawing->canvas, "failure", 0, ending.text, ending.failure_location, FAILURE_STYLE);
    else
        canvas_box(&drawing->canvas, "ending", 0, ending.text, ending.time, HEADING_STYLE);
    g_free(ending.text);
}

static bool is_ever_closed(const struct timeline *timeline, const struct uw_trace_event *opening) {
    for (const struct uw_trace_event *note = opening; note < timeline->events + timeline->count; note++)
        if (note_closes(note) && note->subject == opening->subject) return true;
    return false;
}

static bool is_handler(const struct life *life) {
    return life->opening->kind == UW_TRACE_ADD_HANDLER;
}

// The shortest lie innermost, so lives that nest do not cross.
static int by_length(const void *left, const void *right) {
    const struct life *one = left, *other = right;
    int difference = (one->bottom - one->top) - (other->bottom - other->top);
    return difference ? difference : one->top - other->top;
}

static void add_line(struct drawing *drawing, int index, int track, const char *colour) {
    const struct life *life = &drawing->lives[index];
    int side = is_handler(life) ? -1 : 1, near = side * BOX_WIDTH / 2, far = near + side * track * TRACK_GAP;
    const int corners[][2] = {{near, life->top}, {far, life->top}, {far, life->bottom}, {near, life->bottom}};
    for (int i = 0; i < (life->closing ? 4 : 3); i++) {
        g_string_append_printf(drawing->canvas.dot,
                               "  l%d_%d [pos=\"%d,%d!\" shape=point width=0.01 color=\"%s\"];\n", index, i,
                               corners[i][0], -corners[i][1], colour);
        if (i)
            g_string_append_printf(drawing->canvas.dot,
                                   "  l%d_%d -> l%d_%d [color=\"%s\" penwidth=2 dir=%s];\n", index, i - 1,
                                   index, i, colour, i == 3 ? "forward" : "none");
    }
}

static void add_lives(struct drawing *drawing) {
    int tracks[MOST_MOMENTS] = {0}; // 0 if it is not drawn
    for (struct life *life = drawing->lives; life < drawing->lives + drawing->life_count; life++)
        if (!life->closing && !drawing->timeline->lacks_lifecycle &&
            !is_ever_closed(drawing->timeline, life->opening))
            life->bottom = drawing->canvas.bottom;
    qsort(drawing->lives, (size_t)drawing->life_count, sizeof *drawing->lives, by_length);
    for (int i = 0; i < drawing->life_count; i++) {
        const struct life *life = &drawing->lives[i];
        if (!life->bottom) continue;
        tracks[i] = 1;
        for (int j = 0; j < i; j++) {
            const struct life *inner = &drawing->lives[j];
            if (is_handler(inner) == is_handler(life) && inner->top < life->bottom &&
                life->top < inner->bottom)
                tracks[i] = MAX(tracks[i], tracks[j] + 1);
        }
        add_line(drawing, i, tracks[i],
                 !life->closing                                                  ? FAILURE
                 : is_handler(life)                                              ? BLUE
                 : life->closing->kind == UW_TRACE_SWEEP && life->closing->value ? SURPRISE
                                                                                 : GREEN);
    }
}

char *graph_lifecycle(const struct timeline *timeline, const char *title) {
    static const char legend[] =
        "<font color=\"" BLUE "\">left: exit handlers</font>; right: resources, <font color=\"" GREEN
        "\">closed</font>, <font color=\"" SURPRISE "\">swept</font> or <font color=\"" FAILURE
        "\">still there at the end</font>";
    struct drawing drawing = {.canvas = canvas_new("lifecycle", title, legend, BOX_WIDTH, WRAP_AT),
                              .timeline = timeline};
    uint64_t hidden_after;
    g_autoptr(GArray) moments = moments_select(timeline, MOST_MOMENTS, &hidden_after);
    if (!moments->len || g_array_index(moments, struct moment, 0).note->kind != UW_TRACE_START)
        canvas_box(&drawing.canvas, "start", 0,
                   timeline->evidence ? "the program starts, without the runtime" : "the recording starts",
                   "", HEADING_STYLE);
    unsigned next_gap = 0;
    for (unsigned i = 0; i <= moments->len; i++) {
        const struct moment *moment = i < moments->len ? &g_array_index(moments, struct moment, i) : NULL;
        uint64_t lost = timeline_pass_gaps(
            timeline, &next_gap, moment ? (size_t)(moment->note - timeline->events) : timeline->count);
        if (lost && timeline->lacks_lifecycle) {
            g_autofree char *text = g_strconcat(text_count(lost, "event"), " not recorded", NULL);
            canvas_gap(&drawing.canvas, 0, text);
        }
        if (moment) add_moment(&drawing, moment, i);
    }
    add_gap(&drawing, hidden_after);
    add_ending(&drawing);
    add_lives(&drawing);
    return canvas_finish(&drawing.canvas);
}
