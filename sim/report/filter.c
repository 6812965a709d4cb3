#include "report/filter.h"

#include <inttypes.h>
#include <string.h>

#include "report/activity_text.h"
#include "report/keys.h"
#include "report/text.h"
#include "scenario/words.h"

enum { MOST_LISTED = 12 };

bool filter_is_set(const struct filter *filter) {
    return filter->trace || filter->machine || filter->span;
}

static bool parse_end(const char *word, uint64_t *time_ns, GError **error) {
    if (!strcmp(word, "0")) *time_ns = 0;
    return !*word || !strcmp(word, "0") || parse_duration(word, time_ns, error);
}

bool filter_set_span(struct filter *filter, const char *text, GError **error) {
    g_auto(GStrv) ends = g_strsplit(text, "..", 2);
    if (g_strv_length(ends) != 2)
        return complain(error, "'%.80s' is not FROM..TO, as in 10ms..25ms, 2s.. or ..500us", text);
    filter->span = text;
    filter->from_ns = 0;
    filter->to_ns = UINT64_MAX;
    return parse_end(ends[0], &filter->from_ns, error) && parse_end(ends[1], &filter->to_ns, error) &&
           (filter->from_ns <= filter->to_ns || complain(error, "'%.80s' ends before it starts", text));
}

char *filter_text(const struct filter *filter) {
    GString *text = g_string_new("");
    if (filter->trace) g_string_append_printf(text, " --trace %" PRIu64, filter->trace);
    if (filter->machine) g_string_append_printf(text, " --machine %s", filter->machine);
    if (filter->span) g_string_append_printf(text, " --time %s", filter->span);
    return g_string_free(text, false);
}

// A name with control bytes can be given as it is drawn.
static bool is_called(const struct machine *machine, const char *wanted) {
    g_autofree char *label = machine_label(machine), *name = text_printable(machine->name, -1, false);
    return !strcmp(wanted, machine->name) || !strcmp(wanted, name) || !strcmp(wanted, label);
}

static bool overlaps(const struct filter *filter, uint64_t from_ns, uint64_t to_ns) {
    return !filter->span || (from_ns <= filter->to_ns && to_ns >= filter->from_ns);
}

bool filter_has_time(const struct filter *filter, uint64_t time_ns) {
    return !filter || overlaps(filter, time_ns, time_ns);
}

static bool involves_chosen(const struct act *act) {
    return (act->actor && act->actor->is_chosen) || (act->target && act->target->is_chosen);
}

static bool wants_op(const struct filter *filter, const struct op *op) {
    bool is_involved = !filter->machine;
    uint64_t from_ns = op->first->event->kind == UW_TRACE_OP_SUBMIT ? UINT64_MAX : 0;
    uint64_t to_ns = op->is_collected ? 0 : UINT64_MAX;
    for (const struct act *act = op->first; act; act = act->next) {
        is_involved |= involves_chosen(act);
        from_ns = MIN(from_ns, act->event->time_ns);
        to_ns = MAX(to_ns, act->event->time_ns);
    }
    return is_involved && overlaps(filter, from_ns, to_ns) &&
           (!filter->trace || op->first->event->trace == filter->trace);
}

static void want(const struct filter *filter, struct act *act) {
    if (act) act->is_wanted = filter_has_time(filter, act->event->time_ns);
}

void filter_apply(struct activity *activity) {
    const struct filter *filter = &activity->filter;
    for (unsigned i = 0; filter->machine && i < activity->machines->len; i++) {
        struct machine *machine = activity->machines->pdata[i];
        machine->is_chosen = is_called(machine, filter->machine);
    }
    for (unsigned i = 0; i < activity->ops->len; i++) {
        struct op *op = activity->ops->pdata[i];
        op->is_wanted = wants_op(filter, op);
    }
    FOR_EACH_ACT(act, activity) {
        bool is_chosen =
            !filter->machine || involves_chosen(act) || (act->tick && involves_chosen(act->tick));
        if (act->op ? !act->op->is_wanted : filter->trace || !is_chosen) continue;
        want(filter, act);
        if (!act->is_wanted) continue;
        want(filter, act->cause);
        want(filter, act->tick);
        if (act->tick) want(filter, act->tick->cause);
    }
}

static void add_listed(GString *list, uint64_t *count, const char *item) {
    if (++*count <= MOST_LISTED) g_string_append_printf(list, "%s%s", list->len ? ", " : "", item);
}

static bool complain_with_list(GError **error, const char *problem, const char *noun, const GString *list,
                               uint64_t count) {
    if (!count) return complain(error, "%s; there are no %ss", problem, noun);
    return complain(error, "%s; there %s %s: %s%s", problem, count == 1 ? "is" : "are",
                    text_count(count, noun), list->str, count > MOST_LISTED ? ", ..." : "");
}

static bool check_trace(const struct activity *activity, GError **error) {
    uint64_t wanted = activity->filter.trace, count = 0;
    g_autoptr(GHashTable) seen = keys_new(NULL);
    g_autoptr(GString) list = g_string_new(""), problem = g_string_new("");
    g_string_printf(problem, "no trace has the id %" PRIu64, wanted);
    for (unsigned i = 0; i < activity->ops->len; i++) {
        const struct op *op = activity->ops->pdata[i];
        const struct uw_trace_event *event = op->first->event;
        if (event->trace == wanted) return true;
        if (event->op == wanted)
            g_string_append_printf(problem, " (that op is in trace %" PRIu64 ")", event->trace);
        if (keys_add(seen, event->trace, 1) > 1) continue;
        g_autofree char *name = op_name(op), *item = g_strdup_printf("%" PRIu64 " (%s)", event->trace, name);
        add_listed(list, &count, item);
    }
    return complain_with_list(error, problem->str, "trace", list, count);
}

static bool check_machine(const struct activity *activity, GError **error) {
    uint64_t count = 0;
    g_autoptr(GHashTable) totals = keys_new(NULL);
    g_autoptr(GString) list = g_string_new("");
    for (unsigned i = 0; i < activity->machines->len; i++) {
        const struct machine *machine = activity->machines->pdata[i];
        if (machine->is_chosen) return true;
        keys_add(totals, key_mix_text(0, machine->name), !!machine->number);
    }
    for (unsigned i = 0; i < activity->machines->len; i++) {
        const struct machine *machine = activity->machines->pdata[i];
        uint64_t key = key_mix_text(0, machine->name);
        if (keys_add(totals, ~key, 1) > 1) continue;
        g_autofree char *label = machine_label(machine),
                        *range = g_strdup_printf("%s to #%zu", label, keys_add(totals, key, 0));
        add_listed(list, &count, machine->number ? range : label);
    }
    g_autofree char *problem = g_strdup_printf("no machine is called '%s'", activity->filter.machine);
    return complain_with_list(error, problem, "name", list, count);
}

// An op can be pending all through a span that holds no event.
static bool check_all(const struct activity *activity, GError **error) {
    const struct filter *filter = &activity->filter;
    uint64_t from_ns = UINT64_MAX, to_ns = 0;
    bool has_op = false;
    FOR_EACH_ACT(act, activity) {
        if (act->is_wanted) return true;
        has_op |= act->op && act->op->is_wanted;
        from_ns = MIN(from_ns, act->event->time_ns);
        to_ns = MAX(to_ns, act->event->time_ns);
    }
    if (has_op && overlaps(filter, from_ns, to_ns)) return true;
    g_autofree char *text = filter_text(filter);
    if (!activity->timeline->count)
        return complain(error, "nothing matches%s; the runtime traced no events", text);
    return complain(error, "nothing matches%s; there are %s, from %s to %s", text,
                    text_count(activity->timeline->count, "event"), time_text(from_ns), time_text(to_ns));
}

bool filter_check(const struct activity *activity, GError **error) {
    const struct filter *filter = &activity->filter;
    if (!filter_is_set(filter)) return true;
    return (!filter->trace || check_trace(activity, error)) &&
           (!filter->machine || check_machine(activity, error)) && check_all(activity, error);
}
