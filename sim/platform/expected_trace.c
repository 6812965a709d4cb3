#include "platform/expected_trace.h"

#include <string.h>

#include "core/failure.h"
#include "platform/fibers.h"

static uint32_t met;
static struct sightings {
    bool event, op, actor;
} seen[MAX_EXPECTED_EVENTS]; // at any time, to explain a failure

static const struct expected_trace *expected(void) {
    return &sim.channel->settings.expected.trace;
}

void expected_trace_reset(void) {
    met = 0;
    if (expected()->count) memset(seen, 0, expected()->count * sizeof *seen);
}

static bool is_called(const char *name, const char *wanted) {
    return !strcmp(wanted, ANY_NAME) || !strcmp(wanted, name);
}

static bool machine_is_called(uint64_t handle, const char *wanted) {
    const struct machine_entry *machine = ledger_machine(handle);
    return is_called(machine ? machine->making.text : "", wanted);
}

static bool actor_is_called(uint64_t handle, const char *wanted) {
    return handle ? machine_is_called(handle, wanted) : is_called(LOOP_NAME, wanted);
}

static const char *fiber_or_task_name(uint64_t handle) {
    const struct fiber_entry *fiber = ledger_fiber(handle);
    const struct task_entry *task = ledger_task(handle);
    return fiber ? fiber->name : task ? task->name : NULL;
}

static bool fiber_or_task_matches(const struct expected_event *wanted, const struct uw_trace_event *event) {
    bool has_value = wanted->value == (uint32_t)event->value, takes_any = wanted->value == ANY_VALUE;
    switch (event->kind) {
    case UW_TRACE_SPAWN:
    case UW_TRACE_FIBER_SPAWN: return wanted->kind == UW_TRACE_CHILD;
    case UW_TRACE_POLL: return wanted->kind == UW_TRACE_FIBER_RUN && takes_any && !wanted->moves;
    case UW_TRACE_FIBER_RUN:
        return wanted->kind == event->kind && (takes_any || has_value) &&
               (!wanted->moves || ledger_fiber(event->subject)->has_moved);
    case UW_TRACE_FIBER_WAIT:
        return wanted->kind == event->kind && wanted->yields == !*event->text &&
               is_called(event->text, wanted->op);
    case UW_TRACE_TASK_END: return wanted->kind == UW_TRACE_MACHINE_GONE && (takes_any || has_value);
    case UW_TRACE_FIBER_END: return wanted->kind == UW_TRACE_MACHINE_GONE && takes_any;
    default: return wanted->kind == event->kind;
    }
}

static bool matches(const struct expected_event *wanted, const struct uw_trace_event *event) {
    bool may_be_theirs = event->kind >= UW_TRACE_WAKE && event->kind <= UW_TRACE_FIBER_END;
    const char *name = may_be_theirs ? fiber_or_task_name(event->subject) : NULL;
    if (name) return is_called(name, wanted->machine) && fiber_or_task_matches(wanted, event);
    uint32_t kind = uw_trace_makes_machine(event->kind) ? UW_TRACE_CHILD : event->kind;
    if (kind != wanted->kind || (wanted->value != ANY_VALUE && wanted->value != (uint32_t)event->value))
        return false;
    if (kind == UW_TRACE_CHILD) return is_called(event->text, wanted->machine);
    return is_called(event->text, wanted->op) && actor_is_called(event->subject, wanted->machine) &&
           actor_is_called(event->value, wanted->destination);
}

void expected_trace_see(const struct uw_trace_event *event) {
    uint32_t next = met;
    for (uint32_t i = 0; i < expected()->count; i++) {
        const struct expected_event *wanted = &expected()->events[i];
        seen[i].op |= uw_trace_is_about_op(event->kind) && is_called(event->text, wanted->op);
        seen[i].actor |= (event->kind == UW_TRACE_SPAWN || event->kind == UW_TRACE_FIBER_SPAWN) &&
                         is_called(fiber_or_task_name(event->subject), wanted->machine);
        if (!matches(wanted, event)) continue;
        touch(SHARED_OUTPUT, true); // so that an exhaustive search tries these in either order
        seen[i].event = true;
        met += i == next;
    }
}

static bool names_a_machine(const char *name) {
    for (const struct machine_entry *machine = ledger.newest_machine; machine; machine = machine->older)
        if (!strcmp(machine->making.text, name)) return true;
    return is_called(LOOP_NAME, name);
}

bool expected_trace_is_unmet(void) {
    if (met == expected()->count) return false;
    const struct expected_event *wanted = &expected()->events[met];
    const char *stranger = !seen[met].actor && !names_a_machine(wanted->machine) ? wanted->machine
                           : !names_a_machine(wanted->destination)               ? wanted->destination
                                                                                 : NULL;
    if (seen[met].event)
        failure_begin(FAILURE_EXPECTATION, 0, "`%s`, event %u of `expect trace`, does not happen after `%s`",
                      wanted->line, met + 1, wanted[-1].line);
    else if (stranger ||
             (uw_trace_is_about_op(wanted->kind) && !seen[met].op && strcmp(wanted->op, ANY_NAME) != 0))
        failure_begin(FAILURE_EXPECTATION, 0,
                      "`%s`, event %u of `expect trace`, never happens: no %s is called \"%s\"", wanted->line,
                      met + 1,
                      !stranger                                   ? "op"
                      : ledger.newest_fiber || ledger.newest_task ? "machine, fiber or task"
                                                                  : "machine",
                      stranger ? stranger : wanted->op);
    else
        failure_begin(FAILURE_EXPECTATION, 0, "`%s`, event %u of `expect trace`, never happens", wanted->line,
                      met + 1);
    sim.channel->outcome.failure.key = hash_add(met + 1, seen[met].event);
    return true;
}
