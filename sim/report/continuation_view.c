// A strip of panels, each with one continuation's stack and what one change did to it. They are the cells of
// one table, so that Graphviz fits them to their text.
#include "report/canvas.h"
#include "report/graph.h"
#include "report/stack_changes.h"
#include "report/text.h"

enum {
    MOST_PANELS = 24,
    PANELS_ACROSS = 3,
    MOST_ROWS = 16,
    LEAST_IDLE_ROWS = 3,
    HEADING_WRAP = 64,
    ENDING_WRAP = 110
};

struct look {
    const char *ink, *fill;
};

static const struct look PUSHED = {BLUE, "#dbeafe"}, DONE = {INK, "#e4e7eb"}, STOPPED = {INK, "white"},
                         DELIVERED = {GREEN, "#dcfce7"}, KILLED = {"#6d28d9", "#ede9fe"},
                         LOST = {SURPRISE, "#fef3c7"};

struct fate {
    const char *text;
    struct look look;
};

static const struct fate UNTOUCHED = {" ", {FAINT, "white"}};

struct drawing {
    struct canvas canvas;
    const struct timeline *timeline;
    bool names_continuations;
};

static struct fate fate_of_execution(const struct stack_entry *entry) {
    switch (entry->instruction.bytes[0]) {
    case UW_OPCODE_SEND:
    case UW_OPCODE_NB_SEND: return (struct fate){"sent", DONE};
    case UW_OPCODE_FINALLY: return (struct fate){"cleanup fires", DELIVERED};
    case UW_OPCODE_EXCEPT: return (struct fate){"not needed", DONE};
    case UW_OPCODE_ACCEPT_LAST: return (struct fate){"done; capability ends", DONE};
    default: return (struct fate){"done", DONE};
    }
}

static struct fate fate_of(const struct stack_entry *entry) {
    uint8_t opcode = entry->instruction.bytes[0];
    if (!entry->is_touched) return UNTOUCHED;
    switch (entry->step) {
    case UW_STEP_PUSH:
        return (struct fate){entry_is_await(entry) ? "pushed; new capability" : "pushed", PUSHED};
    case UW_STEP_EXECUTE: return fate_of_execution(entry);
    case UW_STEP_UNDELIVERED:
        return (struct fate){opcode == UW_OPCODE_FINALLY ? "cleanup undelivered" : "undelivered", LOST};
    case UW_STEP_BLOCK: return (struct fate){"waits for its endpoint", STOPPED};
    case UW_STEP_WAIT: return (struct fate){"waits for a reply", STOPPED};
    case UW_STEP_RECEIVE:
        return (struct fate){
            opcode <= UW_OPCODE_ACCEPT ? "answered; capability used up" : "answered; takes more", DONE};
    case UW_STEP_CLEAN_UP: return (struct fate){"cleanup fires", DELIVERED};
    case UW_STEP_CLEAN_UP_UNDELIVERED: return (struct fate){"cleanup undelivered", LOST};
    default:
        if (entry_is_await(entry)) return (struct fate){"capability dies", KILLED};
        return (struct fate){
            opcode == UW_OPCODE_DEALLOCATE || opcode == UW_OPCODE_RESTORE_STRING ? "done" : "dropped", DONE};
    }
}

static void add_row(GString *dot, const char *text, struct fate fate) {
    g_string_append_printf(dot,
                           "<tr><td align=\"left\" bgcolor=\"%s\">"
                           "<font face=\"DejaVu Sans Mono\" point-size=\"10\" color=\"%s\">%s</font></td>",
                           fate.look.fill, fate.look.ink, text);
    g_string_append_printf(
        dot, "<td align=\"right\" bgcolor=\"%s\"><font point-size=\"10\" color=\"%s\">%s</font></td></tr>\n",
        fate.look.fill, fate.look.ink, fate.text);
}

static void add_entry(GString *dot, const struct stack_entry *entry, unsigned position) {
    char instruction[96] = "(pushed before the record)";
    if (entry->is_known) uw_disassemble(instruction, sizeof instruction, entry->instruction, true);
    g_autofree char *text = g_strdup_printf("%2u  %s", position, instruction);
    add_row(dot, text, fate_of(entry));
}

static void add_remark(GString *dot, const char *text) {
    g_string_append_printf(
        dot, "<tr><td colspan=\"%d\"><font point-size=\"10\" color=\"" FAINT "\">%s</font></td></tr>\n",
        PANELS_ACROSS, text);
}

// How many of a tall stack's lowest entries share one row. Nothing that the change touched does.
static unsigned folded_in(const struct stack_change *change) {
    unsigned idle = 0;
    while (idle < change->height && !change->entries[idle].is_touched) idle++;
    if (change->height <= MOST_ROWS || idle <= LEAST_IDLE_ROWS + 1) return 0;
    return MIN(idle - LEAST_IDLE_ROWS, change->height - MOST_ROWS + 1);
}

static unsigned rows_of(const struct stack_change *change) {
    unsigned folded = folded_in(change);
    return change->height - folded + (folded > 0);
}

// Blank rows come first, so that the stacks side by side stand on one floor.
static void add_stack(GString *dot, const struct stack_change *change, unsigned rows) {
    unsigned folded = folded_in(change);
    for (unsigned row = rows_of(change); row < rows; row++) add_row(dot, " ", UNTOUCHED);
    for (unsigned position = change->height; position-- > folded;)
        add_entry(dot, &change->entries[position], position);
    g_autofree char *text = g_strdup_printf("    ... %u more, unchanged", folded);
    if (folded) add_row(dot, text, UNTOUCHED);
}

static char *heading_of(const struct stack_change *change) {
    static const char *const headings[] = {
        [CHANGE_LOAD] = "a program is pushed",
        [CHANGE_EXECUTION] = "the loop executes the stack",
        [CHANGE_RELEASE] = "the endpoint ends the send's wait",
        [CHANGE_MESSAGE] = "a reply arrives",
        [CHANGE_CLEARING] = "truncated, to program it through a capability",
        [CHANGE_ABORT] = "an abort truncates the stack",
        [CHANGE_TRUNCATION] = "a truncation goes on",
    };
    return change->cause ? g_strdup_printf("%u: %s, from step %u", change->number, headings[change->kind],
                                           change->cause)
                         : g_strdup_printf("%u: %s", change->number, headings[change->kind]);
}

static char *detail_of(const struct drawing *drawing, const struct stack_change *change) {
    const struct uw_trace_event *note = change->note;
    GString *detail = g_string_new("");
    if (drawing->names_continuations) g_string_printf(detail, "continuation %u, ", change->continuation);
    g_string_append_printf(detail, "%s, %s", text_duration(note->time_ns),
                           (const char *)drawing->timeline->thread_names->pdata[note->thread]);
    struct frame frame = timeline_place(drawing->timeline, note);
    if (frame.is_users)
        g_string_append_printf(detail, ", `%s` at %s", frame.function, text_location(frame, false));
    return g_string_free(detail, false);
}

static void add_banner(GString *dot, int columns, struct look look, const char *text, const char *detail,
                       int wrap_at) {
    g_string_append_printf(dot, "<tr><td colspan=\"%d\" bgcolor=\"%s\"><font color=\"%s\">", columns,
                           look.fill, look.ink);
    canvas_add_text(dot, text, wrap_at);
    if (*detail) {
        g_string_append(dot, "<br/><font point-size=\"9\">");
        canvas_add_text(dot, detail, wrap_at + 8);
        g_string_append(dot, "</font>");
    }
    g_string_append(dot, "</font></td></tr>\n");
}

static void add_panel(struct drawing *drawing, const struct stack_change *change, unsigned rows) {
    static const char *const colours[] = {INK, "#0f766e", "#7c4a03", "#1e3a8a", "#701a75"};
    GString *dot = drawing->canvas.dot;
    g_autofree char *heading = heading_of(change), *detail = detail_of(drawing, change);
    g_string_append(dot, "<td valign=\"top\"><table color=\"#9aa5b1\" cellborder=\"0\" cellspacing=\"0\" "
                         "cellpadding=\"3\">\n");
    add_banner(dot, 2, (struct look){"white", colours[(change->continuation - 1) % G_N_ELEMENTS(colours)]},
               heading, detail, HEADING_WRAP);
    add_stack(dot, change, rows);
    g_string_append(dot, "</table></td>\n");
}

static void add_gap(GString *dot, uint64_t count, const char *noun, const char *why) {
    g_autofree char *text = g_strdup_printf("... %s %s ...", text_count(count, noun), why);
    if (count) add_remark(dot, text);
}

static void add_panels(struct drawing *drawing, const GArray *changes) {
    GString *dot = drawing->canvas.dot;
    g_autofree bool *kept = stack_changes_select(changes, MOST_PANELS);
    for (unsigned i = 0; i < changes->len;) {
        unsigned first = i;
        while (i < changes->len && !kept[i]) i++;
        add_gap(dot, i - first, "step", "not shown");
        if (i == changes->len) break;
        g_string_append(dot, "<tr>");
        unsigned rows = 0;
        for (first = i; kept[i] && i - first < PANELS_ACROSS; i++)
            rows = MAX(rows, rows_of(&g_array_index(changes, struct stack_change, i)));
        for (; first < i; first++)
            add_panel(drawing, &g_array_index(changes, struct stack_change, first), rows);
        g_string_append(dot, "</tr>\n");
    }
}

static void add_ending(struct drawing *drawing) {
    struct timeline_ending ending = timeline_ending(drawing->timeline);
    g_autofree char *text = ending.text,
                    *detail = g_strjoin(", ", ending.time, ending.failure_location, NULL);
    add_banner(drawing->canvas.dot, PANELS_ACROSS,
               ending.failure_location ? (struct look){"white", FAILURE} : DONE, text, detail, ENDING_WRAP);
}

char *graph_continuation(const struct timeline *timeline, const char *title) {
    static const char legend[] =
        "Steps read across, then down. Each shows a stack, top first; shaded rows come or go in that "
        "step.<br/>"
        "wN and cN are word and capability slots, and vN tells one await's reply capability from another's.";
    g_autoptr(GArray) changes = stack_changes_gather(timeline);
    struct drawing drawing = {canvas_new("continuation", title, legend, 0, 0), timeline, false};
    for (unsigned i = 0; i < changes->len; i++)
        drawing.names_continuations |= g_array_index(changes, struct stack_change, i).continuation > 1;
    GString *dot = drawing.canvas.dot;
    g_string_append(dot, "  steps [shape=plain fixedsize=false style=solid label=<"
                         "<table border=\"0\" cellspacing=\"8\" cellpadding=\"2\">\n");
    add_gap(dot, timeline->left_out, timeline->gaps->len > 1 ? "event" : "earlier event", "not recorded");
    if (!changes->len) add_remark(dot, "The trace shows nothing on any continuation.");
    add_panels(&drawing, changes);
    add_ending(&drawing);
    g_string_append(dot, "</table>>];\n");
    return canvas_finish(&drawing.canvas);
}
