// Written as it goes, since a tree of JSON values takes many times the room of its text.
#include <string.h>

#include "report/activity_text.h"
#include "report/graph.h"
#include "report/keys.h"
#include "report/text.h"

// Perfetto ties a flow to the slice that is open at its instant, so each event gets a slice of its own.
enum { SLICE_NS = 1, SPACING_NS = 2, FLUSH_AT = 1 << 16 };

struct writer {
    const struct activity *activity;
    FILE *file;
    GString *text;
    uint64_t *times_ns; // by act, rising; one more for the end
    const char *separator;
};

static void add_number(GString *text, const char *before, uint64_t number) {
    char digits[20], *end = digits + sizeof digits, *at = end;
    do *--at = (char)('0' + number % 10);
    while (number /= 10);
    g_string_append_len(g_string_append(text, before), at, end - at);
}

static void add_microseconds(GString *text, const char *before, uint64_t time_ns) {
    add_number(text, before, time_ns / 1000);
    add_number(text, "", 1000 + time_ns % 1000);
    text->str[text->len - 4] = '.';
}

// `string` is printable already.
static void add_string(GString *text, const char *before, const char *string) {
    g_string_append_c(g_string_append(text, before), '"');
    for (size_t plain; string[plain = strcspn(string, "\"\\")]; string += plain + 1)
        g_string_append_c(g_string_append_c(g_string_append_len(text, string, (gssize)plain), '\\'),
                          string[plain]);
    g_string_append(text, string);
    g_string_append_c(text, '"');
}

// Ends the event before it. `fields` has the phase and the category.
static void begin(struct writer *writer, const char *fields, const char *name, uint32_t thread,
                  uint64_t time_ns) {
    GString *text = writer->text;
    if (text->len >= FLUSH_AT) fwrite(text->str, 1, text->len, writer->file), g_string_truncate(text, 0);
    g_string_append(g_string_append(text, writer->separator), fields);
    writer->separator = "},\n{";
    add_string(text, ",\"name\":", name);
    add_number(text, ",\"pid\":1,\"tid\":", (uint64_t)thread + 1);
    add_microseconds(text, ",\"ts\":", time_ns);
}

#define FIELDS(phase, category) "\"ph\":\"" phase "\",\"cat\":\"" category "\""

static uint64_t time_of(const struct writer *writer, const struct act *act) {
    return writer->times_ns[act - writer->activity->acts];
}

static void add_printable(GString *text, const char *before, const char *string) {
    g_autofree char *printable = text_printable(string, -1, false);
    add_string(text, before, printable);
}

// Ids are strings, since a reader may keep numbers as doubles.
static void write_op(struct writer *writer, const struct op *op) {
    const struct uw_trace_event *event = op->first->event;
    const struct act *end = op->is_collected ? op->last : writer->activity->end;
    GString *text = writer->text;
    g_autofree char *name = op_name(op), *source = op->source ? machine_label(op->source) : NULL,
                    *holder = op->holder ? machine_label(op->holder) : NULL;
    begin(writer, FIELDS("b", "op"), name, event->thread, time_of(writer, op->first));
    add_number(text, ",\"id\":\"", event->op);
    add_number(text, "\",\"args\":{\"op\":\"", event->op);
    add_number(text, "\",\"trace\":\"", event->trace);
    add_number(text, "\",\"parent\":\"", event->parent);
    add_string(text, "\",\"result\":", op_result(writer->activity, op));
    if (source) add_string(text, ",\"source\":", source);
    if (holder) add_string(text, ",\"holder\":", holder);
    g_string_append_c(text, '}');
    begin(writer, FIELDS("e", "op"), name, event->thread, time_of(writer, end) + SLICE_NS);
    add_number(text, ",\"id\":\"", event->op);
    g_string_append_c(text, '"');
}

static void write_flow(struct writer *writer, const char *name, const struct act *from, const struct act *to,
                       uint64_t id) {
    if (!from || !from->is_wanted) return;
    begin(writer, FIELDS("s", "flow"), name, from->event->thread, time_of(writer, from));
    add_number(writer->text, ",\"id\":", id);
    begin(writer, FIELDS("f", "flow") ",\"bp\":\"e\"", name, to->event->thread, time_of(writer, to));
    add_number(writer->text, ",\"id\":", id);
}

static void write_act(struct writer *writer, const struct act *act) {
    const struct activity *activity = writer->activity;
    bool is_tick = act->event->kind == UW_TRACE_TICK, is_run = act == act->run;
    g_autofree char *name = is_tick ? machine_label(act->actor) : act_text(activity, act);

    uint64_t time_ns = time_of(writer, act);
    begin(writer,
          is_tick  ? FIELDS("X", "tick")
          : is_run ? FIELDS("X", "fiber")
                   : FIELDS("X", "event"),
          name, act->event->thread, time_ns);
    add_microseconds(writer->text, ",\"dur\":",
                     is_tick || is_run
                         ? time_of(writer, act->next ? act->next : activity->end) + SLICE_NS - time_ns
                         : SLICE_NS);
    const char *location = is_tick ? NULL : act_location(activity, act);
    if (location)
        add_printable(writer->text, ",\"args\":{\"location\":", location),
            g_string_append_c(writer->text, '}');
    uint64_t id = (uint64_t)(act - activity->acts);
    write_flow(writer,
               act->op                              ? "op"
               : act->event->kind == UW_TRACE_STEAL ? "steal"
                                                    : "wake",
               act->cause, act, id);
    write_flow(writer, "move", act->departure, act, id + activity->timeline->count);
}

static void write_note(struct writer *writer, const char *what, const char *fate, uint64_t time_ns) {
    g_autofree char *text = g_strconcat(what, fate, NULL);
    begin(writer, FIELDS("i", "note") ",\"s\":\"g\"", text, 0, time_ns);
}

static void write_notes(struct writer *writer) {
    const struct activity *activity = writer->activity;
    uint64_t end_ns = time_of(writer, activity->end);
    const struct timeline *timeline = activity->timeline;
    for (unsigned i = 0; i < timeline->gaps->len; i++) {
        struct timeline_gap gap = g_array_index(timeline->gaps, struct timeline_gap, i);
        write_note(writer, text_count(gap.events, "event"), " not recorded", writer->times_ns[gap.before]);
    }
    if (timeline->removed)
        write_note(writer, text_count(timeline->removed, "event"), " taken out of the file", end_ns);
    if (timeline->is_cut_off) write_note(writer, "the trace", " is cut off", end_ns);
    if (!activity->failure) return;
    g_autofree char *message = evidence_message(activity->timeline->evidence);
    begin(writer, FIELDS("X", "failure"), failure_names[activity->failure->kind], activity->failed_thread,
          end_ns);
    add_microseconds(writer->text, ",\"dur\":", SLICE_NS);
    add_printable(writer->text, ",\"args\":{\"message\":", message);
    g_string_append_c(writer->text, '}');
}

static void write_name(struct writer *writer, const char *what, uint32_t thread, const char *name) {
    begin(writer, FIELDS("M", "__metadata"), what, thread, 0);
    add_printable(writer->text, ",\"args\":{\"name\":", name);
    g_string_append_c(writer->text, '}');
}

void graph_perfetto_timeline(const struct activity *activity, const char *title, FILE *file) {
    const struct timeline *timeline = activity->timeline;
    g_autoptr(GString) text = g_string_new("{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n");
    g_autoptr(GHashTable) threads = keys_new(NULL);
    g_autofree uint64_t *times_ns = g_new(uint64_t, timeline->count + 1);
    for (size_t i = 0; i <= timeline->count; i++) {
        uint64_t time_ns = i < timeline->count ? MIN(timeline->events[i].time_ns, INT64_MAX / 2) : 0;
        times_ns[i] = MAX(time_ns, i ? times_ns[i - 1] + SPACING_NS : 0);
    }
    struct writer writer = {activity, file, text, times_ns, "{"};
    write_name(&writer, "process_name", 0, title);
    FOR_EACH_ACT(act, activity) {
        if (act->op && act->op->is_wanted && act == act->op->first) write_op(&writer, act->op);
        if (!act->is_wanted || !act_has_text(act)) continue;
        g_autofree char *name =
            keys_add(threads, act->event->thread, 1) == 1 ? thread_label(activity, act->event->thread) : NULL;
        if (name) write_name(&writer, "thread_name", act->event->thread, name);
        write_act(&writer, act);
    }
    write_notes(&writer);
    g_string_append(text, "}\n]}\n");
    fwrite(text->str, 1, text->len, file);
}
