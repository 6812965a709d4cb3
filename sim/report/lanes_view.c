// The threads view of a timeline: a lane per thread, a box per episode, and time running down.
#include "report/activity_text.h"
#include "report/canvas.h"
#include "report/episodes.h"
#include "report/graph.h"
#include "report/keys.h"
#include "report/text.h"

enum { LANE_WIDTH = 340, BOX_WIDTH = 280, WRAP_AT = 48, MOST_LINES = 7 };

// Like acts in one episode.
struct line {
    const struct act *act; // the first
    uint64_t likeness, count;
    bool is_suspect, is_mixed; // the latter if they are about more than one op or machine
};

struct drawing {
    struct canvas canvas;
    const struct activity *activity;
    struct episodes episodes;
    GHashTable *arrows, *middles; // the latter by episode
    int tops[MOST_LANES], floor,
        bottom; // where each lane is free, where the next box may start, and the lowest end
};

static int lane_of(const struct drawing *drawing, uint32_t thread) {
    int lane = 0;
    while (drawing->episodes.lanes[lane] != thread) lane++;
    return lane;
}

static unsigned id_of(const struct drawing *drawing, const struct episode *episode) {
    return (unsigned)(episode - (struct episode *)drawing->episodes.all->data);
}

static void add_arrow(struct drawing *drawing, const struct episode *to, const struct act *act,
                      const struct act *cause) {
    const struct episode *from = episode_of(&drawing->episodes, drawing->activity, cause);
    if (!from || !from->is_shown || cause->event->thread == act->event->thread) return;
    const char *style = cause == act->departure                               ? MOVE_EDGE
                        : act->op && act->op == drawing->activity->suspect_op ? "color=\"" FAILURE
                                                                                "\" penwidth=2"
                        : act->op                            ? "color=\"" BLUE "\""
                        : act->event->kind == UW_TRACE_STEAL ? "color=\"" SURPRISE "\" style=dashed"
                                                             : "color=\"" GREEN "\"";
    if (keys_add(drawing->arrows, key_mix_text(key_mix(id_of(drawing, from), id_of(drawing, to)), style), 1) >
        1)
        return;
    int middle = GPOINTER_TO_INT(keys_get(drawing->middles, id_of(drawing, from)));
    drawing->floor = MAX(drawing->floor, middle - ROW_GAP);
    bool rightwards = cause->event->thread < act->event->thread;
    g_string_append_printf(drawing->canvas.dot, "  episode%u:%c -> episode%u:%c [%s];\n",
                           id_of(drawing, from), rightwards ? 'e' : 'w', id_of(drawing, to),
                           rightwards ? 'w' : 'e', style);
}

// Returns how many lines there are. What finds no room goes to `others`; trouble has more room.
static unsigned gather(struct drawing *drawing, const struct episode *episode, struct line *lines,
                       uint64_t *others) {
    unsigned count = 0;
    for (const struct act *act = episode->first; act <= episode->last; act++) {
        if (episode_of(&drawing->episodes, drawing->activity, act) != episode) continue;
        add_arrow(drawing, episode, act, act->cause);
        add_arrow(drawing, episode, act, act->departure);
        bool is_suspect = act->op && act->op == drawing->activity->suspect_op;
        bool is_implied = act->event->kind == UW_TRACE_OP_SUBMIT && act->next && act->next->target &&
                          episode_of(&drawing->episodes, drawing->activity, act->next) == episode;
        if (act->event->kind == UW_TRACE_TICK || is_implied || (act == act->run && !act->departure)) continue;
        bool stands_out = is_suspect || act_fate(act) <= FATE_FAILED;
        uint64_t likeness = key_mix(act_likeness(act) + is_suspect, act_fate(act));
        unsigned at = 0;
        while (at < count && lines[at].likeness != likeness) at++;
        if (at == count && count < (stands_out ? 2 * MOST_LINES : MOST_LINES))
            lines[count++] = (struct line){act, likeness, 0, is_suspect, false};
        if (at < count && lines[at].count)
            lines[at].is_mixed |= act->op != lines[at].act->op || act->actor != lines[at].act->actor ||
                                  act->name != lines[at].act->name || act->event->kind == UW_TRACE_PUSH ||
                                  act->event->kind == UW_TRACE_STEAL;
        ++*(at < count ? &lines[at].count : others);
    }
    return count;
}

static int add_line(GString *label, const struct activity *activity, const struct line *line) {
    g_autofree char *deed = act_text(activity, line->act);
    g_autoptr(GString) text = g_string_prepend(g_string_new(deed), "· ");
    bool is_unfinished = act_fate(line->act) == FATE_UNFINISHED;
    if (is_unfinished) g_string_append_printf(text, "; %s", op_result(activity, line->act->op));
    if (line->is_mixed)
        g_string_append_printf(text, " (+%s\u00a0alike)", text_count(line->count - 1, NULL));
    else if (line->count > 1)
        g_string_append_printf(text, ", %s\u00a0times", text_count(line->count, NULL));
    return canvas_add_line(label,
                           line->is_suspect ? "point-size=\"10\" color=\"" FAILURE "\""
                           : is_unfinished  ? "point-size=\"10\" color=\"" VIOLET "\""
                                            : "point-size=\"10\"",
                           text->str, WRAP_AT);
}

static void add_episode(struct drawing *drawing, const struct episode *episode) {
    static const char *const styles[] = {[FATE_UNFINISHED] = "color=\"" VIOLET "\" fillcolor=\"#ede9fe\"",
                                         [FATE_FAILED] = "color=\"" FAILURE "\" fillcolor=\"#fee2e2\"",
                                         [FATE_CANCELLED] = SURPRISE_STYLE,
                                         [FATE_DONE] = ""};
    const struct act *first = episode->first,
                     *tick = first->event->kind == UW_TRACE_TICK ? first : first->tick;
    g_autoptr(GString) label = g_string_new(""), detail = g_string_new(time_text(first->event->time_ns));
    struct line lines[2 * MOST_LINES];
    uint64_t others = 0;
    unsigned count = gather(drawing, episode, lines, &others);
    int height = 0;
    if (tick || first->run) {
        g_autofree char *name = tick ? machine_label(tick->actor) : g_strdup(first->run->name),
                        *heading = g_strconcat(name,
                                               tick == first         ? " ticks"
                                               : first->run == first ? " runs"
                                                                     : " goes on",
                                               NULL);
        height += canvas_add_heading(label, "point-size=\"10\"", heading, WRAP_AT - 8);
    }
    for (unsigned i = 0; i < count; i++) height += add_line(label, drawing->activity, &lines[i]);
    const char *location = count ? act_location(drawing->activity, lines[0].act) : NULL;
    if (location) g_string_append_printf(detail, "  %s", location);
    if (others) g_string_append_printf(detail, ", and %s", text_count(others, "other event"));
    if (episode->hidden_alike)
        g_string_append_printf(detail, ", %s more such not shown", text_count(episode->hidden_alike, NULL));
    height += canvas_add_line(label, "point-size=\"9\" color=\"" FAINT "\"", detail->str, WRAP_AT + 4);
    g_autofree char *id = g_strdup_printf("episode%u", id_of(drawing, episode));
    int lane = lane_of(drawing, first->event->thread), top = MAX(drawing->tops[lane], drawing->floor);
    drawing->canvas.bottom = top;
    g_autofree char *flush = canvas_align(label->str, "left", BOX_WIDTH - 20);
    int middle = canvas_labelled_box(
        &drawing->canvas, id, lane * LANE_WIDTH, flush, height,
        episode->fate == FATE_DONE && !tick && !first->run ? "fillcolor=white" : styles[episode->fate]);
    keys_put(drawing->middles, id_of(drawing, episode), GINT_TO_POINTER(middle));
    drawing->tops[lane] = drawing->canvas.bottom;
    drawing->floor = top + 2 * TEXT_HEIGHT;
    drawing->canvas.bottom = drawing->bottom = MAX(drawing->bottom, drawing->canvas.bottom);
}

static void add_gap(struct drawing *drawing, uint64_t count, const char *why) {
    if (!count) return;
    g_autofree char *text = g_strconcat(text_count(count, "event"), why, NULL);
    canvas_gap(&drawing->canvas, (int)(MAX(drawing->episodes.lane_count, 1) - 1) * LANE_WIDTH / 2, text);
    drawing->floor = drawing->bottom = drawing->canvas.bottom;
}

static void add_episodes(struct drawing *drawing) {
    const struct timeline *timeline = drawing->activity->timeline;
    uint64_t hidden = 0;
    unsigned next_gap = 0;
    drawing->floor = drawing->bottom = drawing->canvas.bottom;
    for (unsigned i = 0; i < drawing->episodes.all->len; i++) {
        const struct episode *episode = &g_array_index(drawing->episodes.all, struct episode, i);
        size_t index = (size_t)(episode->first - drawing->activity->acts);
        if (episode->is_shown)
            add_gap(drawing, timeline_pass_gaps(timeline, &next_gap, index), " not recorded");
        if (episode->is_shown) add_gap(drawing, hidden, " not shown"), add_episode(drawing, episode);
        hidden = episode->is_shown ? 0 : hidden + episode->events;
    }
    add_gap(drawing, hidden, " not shown");
    add_gap(drawing, timeline_pass_gaps(timeline, &next_gap, timeline->count), " not recorded");
}

static char *extent_text(const struct episodes *episodes) {
    uint64_t events = 0, drawn = 0;
    for (unsigned i = 0; i < episodes->all->len; i++) {
        const struct episode *episode = &g_array_index(episodes->all, struct episode, i);
        events += episode->events;
        drawn += episode->is_shown ? episode->events : 0;
    }
    if (!events) return g_strdup("There are no ticks, callbacks or op events");
    GString *text = g_string_new("");
    g_string_printf(text, "%s on %s", text_count(events, "event"),
                    text_count(episodes->thread_count, "thread"));
    if (drawn < events) g_string_append_printf(text, "; left out: %s", text_count(events - drawn, "event"));
    if (episodes->lane_count < episodes->thread_count)
        g_string_append_printf(text, ", %s",
                               text_count(episodes->thread_count - episodes->lane_count, "thread"));
    return g_string_free(text, false);
}

char *graph_lanes(const struct activity *activity, const char *title) {
    g_autoptr(GHashTable) arrows = keys_new(NULL), middles = keys_new(NULL);
    struct episodes episodes = episodes_choose(activity);
    g_autofree char *extent = extent_text(&episodes),
                    *legend =
                        g_strconcat("Time runs down. Arrows: <font color=\"" BLUE
                                    "\">an op crosses threads</font>, <font color=\"" GREEN
                                    "\">a wake</font>, <font color=\"" SURPRISE "\">a steal (dashed)</font>",
                                    timeline_has(activity->timeline, UW_TRACE_FIBER_RUN)
                                        ? ", <font color=\"" MOVES "\">a fiber moves (dotted)</font>"
                                        : NULL,
                                    NULL),
                    *caption = activity_caption(activity, legend, extent);
    struct drawing drawing = {canvas_new("threads", title, caption, BOX_WIDTH, WRAP_AT - 10), activity,
                              episodes, arrows, .middles = middles};
    for (uint32_t lane = 0; lane < episodes.lane_count; lane++) {
        g_autofree char *id = g_strdup_printf("head%u", lane),
                        *name = thread_label(activity, episodes.lanes[lane]);
        drawing.canvas.bottom = 0;
        canvas_box(&drawing.canvas, id, (int)lane * LANE_WIDTH, name, "", HEADING_STYLE);
    }
    add_episodes(&drawing);
    if (activity->failure) {
        struct timeline_ending ending = timeline_ending(activity->timeline);
        g_autofree char *summary = ending.text;
        canvas_box(&drawing.canvas, "failure", lane_of(&drawing, activity->failed_thread) * LANE_WIDTH,
                   summary, ending.failure_location, FAILURE_STYLE);
    }
    for (uint32_t lane = 0; lane < episodes.lane_count; lane++)
        canvas_lane(&drawing.canvas, lane, (int)lane * LANE_WIDTH);
    episodes_free(&episodes);
    return canvas_finish(&drawing.canvas);
}
