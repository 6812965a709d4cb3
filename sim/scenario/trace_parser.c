// The `expect trace` block.
#include <string.h>

#include <unweave/op.h>

#include "scenario/parser.h"
#include "scenario/words.h"

enum verb {
    SUBMITS,
    ROUTES,
    TAKES,
    CANCELS,
    RINGS,
    COMPLETES,
    STARTS,
    TICKS,
    CLOSES,
    ENDS,
    RUNS,
    MOVES,
    WAITS,
    YIELDS,
    WAKES
};
static const char *const verbs[] = {"submits", "routes", "takes",  "cancels", "rings", "completes",
                                    "starts",  "ticks",  "closes", "ends",    "runs",  "moves",
                                    "waits",   "yields", "wakes",  NULL};
static const struct {
    enum uw_trace_kind kind;
    const char *rest;
} forms[] = {
    [SUBMITS] = {UW_TRACE_OP_SUBMIT, " OP"},
    [ROUTES] = {UW_TRACE_OP_ROUTE, " OP [to MACHINE]"},
    [TAKES] = {UW_TRACE_OP_TAKE, " [cancellation|notification|completion of] OP"},
    [CANCELS] = {UW_TRACE_OP_CANCEL, " OP"},
    [RINGS] = {UW_TRACE_OP_DOORBELL, " OP"},
    [COMPLETES] = {UW_TRACE_OP_COMPLETE, " OP [with STATUS]"},
    [STARTS] = {UW_TRACE_CHILD, ""},
    [TICKS] = {UW_TRACE_TICK, ""},
    [CLOSES] = {UW_TRACE_MACHINE_CLOSING, ""},
    [ENDS] = {UW_TRACE_MACHINE_GONE, " [with STATUS]"},
    [RUNS] = {UW_TRACE_FIBER_RUN, " [on WORKER]"},
    [MOVES] = {UW_TRACE_FIBER_RUN, " [to WORKER]"},
    [WAITS] = {UW_TRACE_FIBER_WAIT, " [WORDS]"},
    [YIELDS] = {UW_TRACE_FIBER_WAIT, ""},
    [WAKES] = {UW_TRACE_WAKE, ""},
};

static void set_name(char name[UW_TRACE_TEXT_SIZE], const char *word) {
    memset(name, 0, UW_TRACE_TEXT_SIZE);
    uw_trace_copy_text(name, word);
}

static bool parse_status(char **words, uint64_t *status, GError **error) {
    g_autofree char *name = g_strjoinv(" ", words);
    if (g_ascii_isdigit(*name)) return parse_number(name, 0, UINT32_MAX, status, error);
    g_autoptr(GPtrArray) names = g_ptr_array_new();
    const char *unknown = uw_status_name((uw_status)INT32_MAX);
    for (const char *known; (known = uw_status_name((uw_status)names->len)) != unknown;)
        g_ptr_array_add(names, (void *)known);
    g_ptr_array_add(names, NULL);
    int index = choose_word(name, (const char *const *)names->pdata, "status", error);
    *status = (uint64_t)index;
    return index >= 0;
}

static bool parse_moment(const char *word, struct expected_event *event, GError **error) {
    static const char *const names[] = {"break", "exit", "cleanup", NULL};
    static const enum uw_trace_kind kinds[] = {UW_TRACE_BREAK, UW_TRACE_EXIT, UW_TRACE_CLEANUP};
    int index = choose_word(word, names, "event", NULL);
    if (index < 0)
        return complain(error,
                        "unknown event '%.80s'; write a machine and what it does, as in `sensor submits "
                        "read`, or one of: break, exit, cleanup",
                        word);
    event->kind = kinds[index];
    return true;
}

static bool is_word(const char *word, const char *wanted) {
    return word && !g_ascii_strcasecmp(word, wanted);
}

// `words` ends with NULL.
static bool parse_event(char **words, struct expected_event *event, GError **error) {
    static const char *const queues[] = {"submission", "cancellation", "notification", "completion", NULL};
    if (!words[1]) return parse_moment(words[0], event, error);
    int verb = choose_word(words[1], verbs, "verb", error);
    if (verb < 0) return false;
    set_name(event->machine, words[0]);
    event->kind = forms[verb].kind;
    char **rest = words + 2;
    if (verb == TAKES) {
        bool names_queue = rest[0] && is_word(rest[1], "of");
        int queue = names_queue ? choose_word(rest[0], queues, "queue", error) : UW_SUBMISSIONS;
        if (queue < 0) return false;
        event->value = (uint64_t)queue;
        if (names_queue) rest += 2;
    }
    bool has_op = uw_trace_is_about_op(event->kind);
    if (has_op && !*rest)
        return complain(error, "the op is missing; write `MACHINE %s%s`", verbs[verb], forms[verb].rest);
    if (has_op) set_name(event->op, *rest++);
    event->moves = verb == MOVES;
    event->yields = verb == YIELDS;
    if (verb == WAITS && *rest) {
        g_autofree char *reason = g_strjoinv(" ", rest);
        set_name(event->op, reason);
        return true;
    }
    if ((verb == RUNS || verb == MOVES) && is_word(rest[0], verb == RUNS ? "on" : "to") && rest[1]) {
        if (!parse_number(rest[1], 0, UINT32_MAX, &event->value, error)) return false;
        rest += 2;
    }
    if ((verb == COMPLETES || verb == ENDS) && is_word(rest[0], "with") && rest[1])
        return parse_status(rest + 1, &event->value, error);
    if (verb == ROUTES && is_word(rest[0], "to") && rest[1]) {
        set_name(event->destination, rest[1]);
        rest += 2;
    }
    return !*rest ||
           complain(error, "unexpected '%.80s'; write `%s %s%s`, with quotes around a name that has blanks",
                    *rest, verb >= RUNS ? "FIBER" : "MACHINE", verbs[verb], forms[verb].rest);
}

static char *join_quoted(char **words) {
    GString *line = g_string_new("");
    for (; *words; words++) {
        g_autofree char *quoted = quote_word(*words);
        g_string_append_printf(line, "%s%s", line->len ? " " : "", quoted);
    }
    return g_string_free(line, false);
}

bool parse_expected_trace(struct parser *parser) {
    struct scenario *scenario = parser->scenario;
    if (parser->count > 2)
        return complain(parser->error, "the events go on indented lines below `expect trace`");
    size_t indent;
    for (unsigned last = parser_measure_block(parser, &indent); parser->number < last;) {
        g_autoptr(GPtrArray) words = split_words(parser->lines[parser->number++], parser->error);
        if (!words) return false;
        if (!words->len) continue;
        if (scenario->expected_events->len == MAX_EXPECTED_EVENTS)
            return complain(parser->error, "a scenario can expect at most %d events", MAX_EXPECTED_EVENTS);
        g_ptr_array_add(words, NULL);
        struct expected_event event = {
            .value = ANY_VALUE, .machine = ANY_NAME, .op = ANY_NAME, .destination = ANY_NAME};
        if (!parse_event((char **)words->pdata, &event, parser->error)) return false;
        g_autofree char *line = join_quoted((char **)words->pdata);
        g_strlcpy(event.line, line, sizeof event.line);
        g_array_append_val(scenario->expected_events, event);
        g_string_append_printf(scenario->expected_trace, "  %s\n", line);
    }
    return scenario->expected_events->len ||
           complain(parser->error, "the events have to follow on indented lines");
}
