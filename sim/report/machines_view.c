// Each thread's machines as a family tree, with the ops that went between them. Graphviz lays this one out.
#include <inttypes.h>

#include "report/activity_text.h"
#include "report/canvas.h"
#include "report/graph.h"
#include "report/machine_groups.h"
#include "report/text.h"

enum { MOST_EDGES = 32, MOST_NAMES = 4, WRAP_AT = 26, FAILURE_WRAP = 44 };

#define FAMILY "#9aa5b1"
#define SMALL(colour) "point-size=\"9\" color=\"" colour "\""

static void add_count(GString *label, const char *font, uint64_t count, const char *noun, const char *after) {
    g_autofree char *text = g_strconcat(text_count(count, noun), after, NULL);
    if (count) canvas_add_line(label, font, text, WRAP_AT + 8);
}

static void add_outcomes(GString *label, const struct activity *activity, const struct tally *tally) {
    g_autofree char *error =
        g_strconcat(tally->error ? ": " : NULL, tally->error ? op_result(activity, tally->error) : "",
                    tally->has_other_errors ? " and others" : "", NULL);
    add_count(label, SMALL(BLUE), tally->doorbells, "doorbell", "");
    add_count(label, SMALL(SURPRISE), tally->cancels, "cancel", "");
    add_count(label, SMALL(FAILURE), tally->errors, "error", error);
    add_count(label, SMALL(VIOLET), tally->unfinished, NULL, " unfinished");
}

static char *state_text(const struct machine_group *group) {
    static const char *const roles[] = {
        [ROLE_UNKNOWN] = "", [ROLE_APP] = "app, ", [ROLE_PLATFORM] = "platform, ", [ROLE_CHILD] = ""};
    if (group->machine->role == ROLE_TIMERS) return g_strdup("");
    GString *text = g_string_new(roles[group->machine->role]);
    g_string_append(text, text_count(group->ticks, "tick"));
    const struct {
        uint32_t count;
        const char *word;
    } states[] = {{group->closing, "closing"}, {group->gone, "gone"}};
    for (size_t i = 0; i < G_N_ELEMENTS(states); i++) {
        if (states[i].count == group->count)
            g_string_append_printf(text, ", %s", states[i].word);
        else if (states[i].count)
            g_string_append_printf(text, ", %s %s", text_count(states[i].count, NULL), states[i].word);
    }
    return g_string_free(text, false);
}

static void add_machine(GString *dot, const struct activity *activity, const struct machine_group *group) {
    static const char *const styles[] = {[ROLE_UNKNOWN] = "style=\"rounded,filled,dashed\" fillcolor=white",
                                         [ROLE_APP] = "color=\"" BLUE "\" fillcolor=\"#dbeafe\"",
                                         [ROLE_PLATFORM] = "color=\"" GREEN "\" fillcolor=\"#dcfce7\"",
                                         [ROLE_CHILD] = "fillcolor=white",
                                         [ROLE_TIMERS] = "shape=ellipse margin=0.04 fillcolor=white"};
    const struct machine *machine = group->machine;
    g_autoptr(GString) label = g_string_new("");
    g_autofree char *name = machine_label(machine), *state = state_text(group);
    canvas_add_heading(label, "point-size=\"12\"", name, WRAP_AT);
    if (group->count > 1) {
        g_autofree char *more = g_strconcat("and ", text_count(group->count - 1, NULL), " like it", NULL);
        canvas_add_line(label, "point-size=\"10\"", more, WRAP_AT);
    }
    canvas_add_line(label, SMALL("#52606d"), state, WRAP_AT + 8);
    add_count(label, SMALL(INK), group->unsent.ops, "op", " went nowhere");
    add_outcomes(label, activity, &group->unsent);
    g_string_append_printf(dot, "    machine%u [label=<%s> %s%s%s];\n", group->index, label->str,
                           styles[machine->role], group->count > 1 ? " peripheries=2" : "",
                           machine == activity->suspect_machine ? " color=\"" FAILURE "\" penwidth=3" : "");
}

static void add_thread(GString *dot, const struct activity *activity, const struct machine_groups *groups,
                       const struct thread_group *threads) {
    g_autofree char *name = thread_label(activity, threads->thread);
    g_autoptr(GString) label = g_string_new("");
    canvas_add_heading(label, "point-size=\"11\"", name, 2 * WRAP_AT);
    if (threads->count > 1)
        g_string_append_printf(label, " and %s", text_count(threads->count - 1, "like thread"));
    g_string_append_printf(
        dot,
        "  subgraph cluster%u {\n    label=<%s> labeljust=l labelloc=b style=\"rounded,filled\" "
        "color=\"#cbd2d9\" fillcolor=\"#f5f7fa\" margin=14\n",
        threads->thread, label->str);
    for (unsigned i = 0; i < groups->groups->len; i++) {
        const struct machine_group *group = groups->groups->pdata[i];
        if (group->is_shown && group->threads == threads) add_machine(dot, activity, group);
    }
    g_string_append(dot, "  }\n");
}

static void add_family(GString *dot, const struct machine_group *group) {
    g_string_append_printf(dot, "  machine%u -> machine%u [dir=none color=\"" FAMILY "\" penwidth=3 weight=8",
                           group->above->index, group->index);
    if (group->parent != group->above)
        g_string_append_printf(dot, " style=dotted fontcolor=\"" FAINT "\" label=\" %s between\"",
                               text_count(group->depth - group->above->depth - 1, "level"));
    g_string_append(dot, "];\n");
}

static void add_traffic(GString *dot, const struct activity *activity, const struct traffic *traffic) {
    const struct tally *tally = &traffic->tally;
    g_autoptr(GString) label = g_string_new("");
    uint64_t others = tally->ops;
    for (unsigned i = 0; i < MIN(traffic->names->len, MOST_NAMES); i++) {
        const struct named_count *named = &g_array_index(traffic->names, struct named_count, i);
        g_autofree char *name = op_name(named->op),
                        *text = g_strconcat(name, " ×\u00a0", text_count(named->count, NULL), NULL);
        canvas_add_line(label, "point-size=\"10\"", text, WRAP_AT);
        others -= named->count;
    }
    add_count(label, SMALL(INK), others, "other op", "");
    add_outcomes(label, activity, tally);
    // Graphviz puts an edge's tail above its head, and what a child sends has to go up.
    bool is_upward =
        traffic->from->depth > traffic->to->depth && traffic->from->threads == traffic->to->threads;
    g_string_append_printf(
        dot,
        "  machine%u -> machine%u [dir=%s color=\"%s\" penwidth=%.1f label=<<table border=\"0\" "
        "cellpadding=\"3\"><tr><td balign=\"left\">%s</td></tr></table>>];\n",
        (is_upward ? traffic->to : traffic->from)->index, (is_upward ? traffic->from : traffic->to)->index,
        is_upward ? "back" : "forward", tally->has_suspect ? FAILURE : BLUE,
        1 + MIN(g_bit_storage(tally->ops + tally->doorbells), 16) / 8.0, label->str);
}

static void add_failure(GString *dot, const struct activity *activity, const struct machine_groups *groups) {
    g_autoptr(GString) label = g_string_new("");
    struct timeline_ending ending = timeline_ending(activity->timeline);
    g_autofree char *summary = ending.text;
    canvas_add_text(label, summary, FAILURE_WRAP);
    canvas_add_line(label, SMALL(FAINT), ending.failure_location, FAILURE_WRAP);
    g_string_append_printf(dot, "  failure [label=<%s> " FAILURE_STYLE "];\n", label->str);
    for (unsigned i = 0; i < groups->groups->len; i++) {
        const struct machine_group *group = groups->groups->pdata[i];
        if (group->is_shown && group->machine == activity->suspect_machine)
            g_string_append_printf(
                dot, "  machine%u -> failure [dir=none style=dashed color=\"" FAILURE "\" penwidth=2];\n",
                group->index);
    }
}

static char *extent_text(const struct machine_groups *groups) {
    uint64_t wanted = 0, drawn = 0, folded = 0;
    for (unsigned i = 0; i < groups->groups->len; i++) {
        const struct machine_group *group = groups->groups->pdata[i];
        if (!group->is_wanted || group->machine->role == ROLE_TIMERS) continue;
        wanted += group->count;
        drawn += group->is_shown;
        folded += group->is_shown ? group->count - 1 : 0;
    }
    if (!wanted) return g_strdup("There are no machines");
    GString *text = g_string_new(text_count(wanted, "machine"));
    if (drawn < wanted) g_string_append_printf(text, ": %s drawn", text_count(drawn, NULL));
    if (folded) g_string_append_printf(text, ", %s folded into those", text_count(folded, NULL));
    if (drawn + folded < wanted)
        g_string_append_printf(text, ", %s left out", text_count(wanted - drawn - folded, NULL));
    if (groups->traffic->len > MOST_EDGES)
        g_string_append_printf(text, "; %s left out",
                               text_count(groups->traffic->len - MOST_EDGES, "quieter arrow"));
    return g_string_free(text, false);
}

char *graph_machines(const struct activity *activity, const char *title) {
    struct machine_groups *groups = machine_groups_choose(activity);
    g_autofree char *extent = extent_text(groups),
                    *caption = activity_caption(
                        activity,
                        "<font color=\"" FAINT "\">grey: a parent above its child</font>, <font color=\"" BLUE
                        "\">arrow: ops sent, and what became of them</font>",
                        extent);
    struct canvas canvas = canvas_new("machines", title, caption, 0, 0);
    g_string_append(canvas.dot, "  layout=dot splines=spline newrank=true nodesep=0.4 ranksep=0.35\n"
                                "  node [fixedsize=false margin=\"0.16,0.08\"];\n"
                                "  edge [fontname=\"DejaVu Sans\" fontsize=9 fontcolor=\"" INK "\"];\n");
    for (unsigned i = 0; i < groups->threads->len; i++) {
        const struct thread_group *threads = groups->threads->pdata[i];
        if (threads->is_shown) add_thread(canvas.dot, activity, groups, threads);
    }
    if (groups->rest.count)
        g_string_append_printf(canvas.dot,
                               "  machine%u [label=\"all the others\" style=\"rounded,dashed\"];\n",
                               groups->rest.index);
    for (unsigned i = 0; i < groups->groups->len; i++) {
        const struct machine_group *group = groups->groups->pdata[i];
        if (group->is_shown && group->above) add_family(canvas.dot, group);
    }
    for (unsigned i = 0; i < MIN(groups->traffic->len, MOST_EDGES); i++)
        add_traffic(canvas.dot, activity, groups->traffic->pdata[i]);
    if (activity->failure) add_failure(canvas.dot, activity, groups);
    machine_groups_free(groups);
    return canvas_finish(&canvas);
}
