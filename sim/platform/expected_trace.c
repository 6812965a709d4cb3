#include "platform/expected_trace.h"

#include <string.h>

#include "core/failure.h"
#include "platform/ledger.h"

static uint32_t met;
static struct sightings { bool event, op; } seen[MAX_EXPECTED_EVENTS]; // at any time, to explain a failure

static const struct expected_trace *expected(void) {
    return &sim.channel->settings.expected.trace;
}

void expected_trace_reset(void) {
    met = 0;
    memset(seen, 0, expected()->count * sizeof *seen);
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

static bool matches(const struct expected_event *wanted, const struct uw_trace_event *event) {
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
    const char *stranger = !names_a_machine(wanted->machine)       ? wanted->machine
                           : !names_a_machine(wanted->destination) ? wanted->destination
                                                                   : NULL;
    if (seen[met].event)
        failure_begin(FAILURE_EXPECTATION, 0, "`%s`, event %u of `expect trace`, does not happen after `%s`",
                      wanted->line, met + 1, wanted[-1].line);
    else if (stranger ||
             (uw_trace_is_about_op(wanted->kind) && !seen[met].op && strcmp(wanted->op, ANY_NAME) != 0))
        failure_begin(FAILURE_EXPECTATION, 0,
                      "`%s`, event %u of `expect trace`, never happens: no %s is called \"%s\"", wanted->line,
                      met + 1, stranger ? "machine" : "op", stranger ? stranger : wanted->op);
    else
        failure_begin(FAILURE_EXPECTATION, 0, "`%s`, event %u of `expect trace`, never happens", wanted->line,
                      met + 1);
    sim.channel->outcome.failure.key = hash_add(met + 1, seen[met].event);
    return true;
}
