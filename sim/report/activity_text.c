#include "report/activity_text.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include <unweave/op.h>

#include "report/canvas.h"
#include "report/fiber_acts.h"
#include "report/text.h"

enum { CAPTION_WIDTH = 110 };

char *machine_label(const struct machine *machine) {
    g_autofree char *name = text_printable(machine->name, -1, false);
    return machine->number ? g_strdup_printf("%s#%u", name, machine->number) : g_steal_pointer(&name);
}

char *op_name(const struct op *op) {
    const struct uw_trace_event *event = op->first->event;
    if (*event->text) return text_printable(event->text, -1, false);
    return event->code == UW_OP_TIMER ? g_strdup("timer") : g_strdup_printf("code %u", event->code);
}

const char *status_text(uint64_t status) {
    return uw_status_name((uw_status)MIN(status, INT32_MAX));
}

const char *op_result(const struct activity *activity, const struct op *op) {
    if (op->is_collected)
        return op->completion ? status_text(op->completion->event->value) : "result not recorded";
    if (activity->timeline->is_cut_off) return "pending at the cut";
    if (timeline_has_loss_after(activity->timeline, op->last->event)) return "end not recorded";
    if (op->completion) return "completion not taken";
    const struct failure *failure = activity->failure;
    if (!failure) return activity->has_exited ? "never completed" : "still pending";
    bool is_stuck = failure->kind == FAILURE_DEADLOCK || failure->kind == FAILURE_LEAK ||
                    (failure->kind == FAILURE_LIVELOCK && failure->op == op->first->event->op);
    return is_stuck ? "never completed" : "still pending";
}

static char *op_act_text(const struct act *act) {
    static const char *const takes[] = {[UW_SUBMISSIONS] = "takes",
                                        [UW_CANCELLATIONS] = "sees the cancel of",
                                        [UW_NOTIFICATIONS] = "hears the doorbell of",
                                        [UW_COMPLETIONS] = "collects"};
    const struct uw_trace_event *event = act->event;
    char id[sizeof " (op 18446744073709551615)"];
    snprintf(id, sizeof id, " (op %" PRIu64 ")", event->op);
    g_autofree char *name = op_name(act->op), *op = g_strconcat(name, id, NULL),
                    *target = act->target ? machine_label(act->target) : NULL;
    switch (event->kind) {
    case UW_TRACE_OP_SUBMIT: return g_strconcat("submits ", op, NULL);
    case UW_TRACE_OP_ROUTE: return g_strconcat("sends ", op, " to ", target, NULL);
    case UW_TRACE_OP_TAKE:
        return g_strconcat(takes[event->value < G_N_ELEMENTS(takes) ? event->value : 0], " ", op, NULL);
    case UW_TRACE_OP_CANCEL: return g_strconcat("cancels ", op, NULL);
    case UW_TRACE_OP_DOORBELL: return g_strconcat("rings ", op, NULL);
    default: return g_strconcat("completes ", op, ": ", status_text(event->value), NULL);
    }
}

static char *machine_act_text(const struct act *act) {
    g_autofree char *label = machine_label(act->actor), *deed = act->op ? op_act_text(act) : NULL;
    if (deed && act->tick && act->tick->actor == act->actor) return g_steal_pointer(&deed);
    if (deed) return g_strconcat(act->actor->role == ROLE_TIMERS ? "the loop" : label, " ", deed, NULL);
    switch (act->event->kind) {
    case UW_TRACE_TICK: return g_strconcat(label, " ticks", NULL);

    case UW_TRACE_WAKE: return g_strconcat("wakes ", label, NULL);
    case UW_TRACE_MACHINE_CLOSING: return g_strconcat(label, " starts to close", NULL);
    case UW_TRACE_MACHINE_GONE: return g_strconcat(label, " has gone", NULL);
    default: return g_strconcat("makes ", label, NULL);
    }
}

bool act_has_text(const struct act *act) {
    if (act->name || act->is_routine) return !act->is_routine;
    switch (act->event->kind) {
    case UW_TRACE_START:
    case UW_TRACE_CALLBACK:
    case UW_TRACE_WAIT:
    case UW_TRACE_BREAK:
    case UW_TRACE_EXIT:
    case UW_TRACE_THREAD_STOP:
    case UW_TRACE_CLEANUP:
    case UW_TRACE_WAKE:
    case UW_TRACE_PUSH:
    case UW_TRACE_STEAL: return true;
    case UW_TRACE_TICK_END: return false;
    default: return act->actor;
    }
}

char *act_text(const struct activity *activity, const struct act *act) {
    if (act->name) return fiber_act_text(activity, act);
    if (act->actor) return machine_act_text(act);
    const struct uw_trace_event *event = act->event;
    const struct evidence *evidence = activity->timeline->evidence;
    g_autofree char *text =
        text_printable(event->text, (gssize)strnlen(event->text, sizeof event->text), false);
    switch (event->kind) {
    case UW_TRACE_START: return g_strdup("the runtime starts");
    case UW_TRACE_CALLBACK:
        return evidence ? g_strdup_printf("%s callback `%s`", text,
                                          symbols_function(evidence->symbols, (uint32_t)event->value + 1))
                        : g_strconcat(text, " callback", NULL);
    case UW_TRACE_WAIT: return g_strconcat(text, " ends: ", status_text(event->value), NULL);
    case UW_TRACE_BREAK: return g_strdup("the break arrives");
    case UW_TRACE_EXIT: return g_strconcat("the exit is asked for by ", text, NULL);
    case UW_TRACE_THREAD_STOP: return g_strdup("stops for the exit");
    case UW_TRACE_CLEANUP: return g_strdup("cleanup");
    case UW_TRACE_WAKE: return g_strdup("fires a waker");
    case UW_TRACE_PUSH: return g_strdup_printf("pushes item %" PRIu64, event->value);
    default: return g_strdup_printf("steals item %" PRIu64, event->value);
    }
}

const char *act_location(const struct activity *activity, const struct act *act) {
    struct frame place = timeline_place(activity->timeline, act->event);
    return place.is_users ? text_location(place, false) : NULL;
}

char *thread_label(const struct activity *activity, uint32_t thread) {
    const GPtrArray *names = activity->timeline->thread_names;
    return thread < names->len && names->pdata[thread] ? text_printable(names->pdata[thread], -1, false)
                                                       : g_strdup_printf("thread %u", thread);
}

const char *time_text(uint64_t time_ns) {
    const uint64_t thousand = 1000, time_us = time_ns / thousand;
    if (time_us < thousand) return text_duration(time_ns);
    bool is_seconds = time_us >= thousand * thousand;
    uint64_t unit = is_seconds ? thousand * thousand : thousand;
    g_autoptr(GString) text = g_string_new("");
    g_string_printf(text, "%" PRIu64 ".%0*" PRIu64, time_us / unit, is_seconds ? 6 : 3, time_us % unit);
    while (text->str[text->len - 1] == '0') g_string_truncate(text, text->len - 1);
    if (text->str[text->len - 1] == '.') g_string_truncate(text, text->len - 1);
    return g_intern_string(g_string_append(text, is_seconds ? "s" : "ms")->str);
}

static void add_note(GString *caption, const char *colour, const char *first, const char *second) {
    g_autofree char *text = g_strconcat(first, second, NULL);
    g_string_append_printf(caption, "<br/><font color=\"%s\">", colour);
    canvas_add_text(caption, text, CAPTION_WIDTH);
    g_string_append(caption, "</font>");
}

char *activity_caption(const struct activity *activity, const char *legend, const char *extent) {
    const struct timeline *timeline = activity->timeline;
    GString *caption = g_string_new(legend);
    g_autofree char *filter = filter_text(&activity->filter);
    add_note(caption, INK, extent, "");
    if (*filter) add_note(caption, BLUE, "Only what matches", filter);
    if (timeline->left_out)
        add_note(caption, SURPRISE,
                 "Not recorded, for lack of room: ", text_count(timeline->left_out, "event"));
    if (timeline->removed)
        add_note(caption, SURPRISE, "Taken out of the file: ", text_count(timeline->removed, "event"));
    if (timeline->is_cut_off)
        add_note(caption, SURPRISE, "The trace is cut off, and is drawn as far as it goes", "");
    return g_string_free(caption, false);
}
