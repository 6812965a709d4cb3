#include "report/stream_words.h"

#include <inttypes.h>

#include <unweave/op.h>

#include "report/activity_text.h"
#include "report/keys.h"
#include "report/moments.h"

// Machines go by the labels that they have in pictures. Interned.
static const char *machine_named(const struct activity *activity, uint64_t handle) {
    const struct machine *machine = keys_get(activity->by_handle, handle);
    g_autofree char *label = machine && machine->role != ROLE_UNKNOWN ? machine_label(machine) : NULL;
    return g_intern_string(label);
}

static char *describe_op(const struct activity *activity, const struct uw_trace_event *event) {
    static const char *const taken[] = {[UW_SUBMISSIONS] = "",
                                        [UW_CANCELLATIONS] = "the cancellation of ",
                                        [UW_NOTIFICATIONS] = "the doorbell of ",
                                        [UW_COMPLETIONS] = "the completion of "};
    const char *actor = machine_named(activity, event->subject),
               *other = machine_named(activity, event->value);
    if (!actor) actor = event->subject ? "a machine" : "the loop";
    g_autofree char *op = *event->text ? g_strdup_printf("\"%s\" #%" PRIu64, event->text, event->op)
                                       : g_strdup_printf("op #%" PRIu64, event->op);
    switch (event->kind) {
    case UW_TRACE_OP_SUBMIT:
        return g_strdup_printf("%s submits %s%s%s", actor, op, other ? " to " : "", other ? other : "");
    case UW_TRACE_OP_TAKE:
        return g_strdup_printf("%s takes %s%s", actor,
                               event->value < G_N_ELEMENTS(taken) ? taken[event->value] : "", op);
    case UW_TRACE_OP_CANCEL: return g_strdup_printf("%s cancels %s", actor, op);
    case UW_TRACE_OP_DOORBELL:
        return g_strdup_printf("%s rings %s%s", actor, op, event->value ? " again" : "");
    case UW_TRACE_OP_COMPLETE:
        return g_strdup_printf("%s completes %s: %s", actor, op, uw_status_name((uw_status)event->value));
    default: return NULL;
    }
}

char *stream_words_for(const struct activity *activity, const struct uw_trace_event *event) {
    const struct act *act = &activity->acts[event - activity->timeline->events];
    if (act->is_routine) return NULL;
    if (act->name) return act_text(activity, act);
    if (uw_trace_is_about_op(event->kind)) return describe_op(activity, event);
    const char *machine = machine_named(activity, event->subject);
    if (!machine && event->kind == UW_TRACE_WAKE) return NULL; // a source has no name
    if (!machine) machine = "a machine";
    if (uw_trace_makes_machine(event->kind)) return g_strconcat("makes the machine ", machine, NULL);
    const struct moment moment = {.note = event};
    switch (event->kind) {
    case UW_TRACE_WAKE: return g_strconcat("wakes ", machine, NULL);
    case UW_TRACE_TICK: return g_strconcat(machine, " ticks", NULL);
    case UW_TRACE_MACHINE_CLOSING: return g_strconcat(machine, " starts to close", NULL);
    case UW_TRACE_MACHINE_GONE: return g_strconcat(machine, " has gone", NULL);
    case UW_TRACE_PUSH: return g_strdup_printf("pushes item %" PRIu64 " on its deque", event->value);
    case UW_TRACE_STEAL: return g_strdup_printf("steals item %" PRIu64, event->value);
    case UW_TRACE_CALLBACK: {
        g_autofree char *callback = moment_text(activity->timeline, &moment);
        return g_strconcat("the loop runs its ", callback, NULL);
    }
    case UW_TRACE_BREAK:
    case UW_TRACE_EXIT:
    case UW_TRACE_THREAD_STOP: return moment_text(activity->timeline, &moment);
    default: return NULL;
    }
}
