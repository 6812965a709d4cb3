// The words of a failure that is about an op or a machine.
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/failure.h"
#include "memory/heap.h"
#include "platform/ledger.h"
#include "platform/ops.h"

enum { LONGEST_NAME = 48 };

void blame_name(char name[LEDGER_NAME_SIZE], const char *given, const char *fallback) {
    if (given && *given)
        snprintf(name, LEDGER_NAME_SIZE, "\"%.*s\"", LONGEST_NAME, given);
    else
        snprintf(name, LEDGER_NAME_SIZE, "%s", fallback);
}

const char *blame_whereabouts(const struct op_entry *op) {
    static char text[3 * LEDGER_NAME_SIZE];
    const char *holder = op->holder ? op->holder->name : NULL, *source = op->source->name;
    if (op->stage == STAGE_COMPLETE)
        snprintf(text, sizeof text, "%s has not taken its completion", source);
    else if (!holder)
        snprintf(text, sizeof text, "its deadline is still to come");
    else if (op->stage == STAGE_SENT)
        snprintf(text, sizeof text, "%s has not taken it", holder);
    else if (op->is_cancelled)
        snprintf(text, sizeof text, "%s holds it, and has %s its cancellation", holder,
                 op->has_heard_cancel ? "taken" : "not taken");
    else if (op->notifications_sent > op->notifications_taken)
        snprintf(text, sizeof text, "%s holds it, and %s has not taken its notification", holder, source);
    else
        snprintf(text, sizeof text, "%s holds it", holder);
    return text;
}

// A standing op may well be pending for good, and a message that no one takes never should be.
static int suspicion_of(const struct op_entry *op) {
    if (op->stage == STAGE_SENT && !op->holder) return 1;
    if (op->stage != STAGE_HELD || op->is_cancelled || op->notifications_sent > op->notifications_taken)
        return 4;
    return op->notifications_sent ? 2 : 3;
}

// The newest of its rank, since an op is newer than those that wait for it.
const struct op_entry *blame_choose(uint64_t since) {
    const struct op_entry *chosen = NULL;
    for (const struct op_entry *op = ledger.newest_pending; op; op = op->older)
        if (op->submitted_at_step <= since && (!chosen || suspicion_of(op) > suspicion_of(chosen)))
            chosen = op;
    return chosen;
}

static struct failure *the_failure(void) {
    return &sim.channel->outcome.failure;
}

// As pictures number it, if it has namesakes.
static void append_number(const struct machine_entry *machine) {
    unsigned number = 0, total = 0;
    for (const struct machine_entry *other = ledger.newest_machine; other; other = other->older) {
        if (strcmp(other->name, machine->name) != 0) continue;
        total++;
        number += number || other == machine;
    }
    if (total > 1 && *machine->name == '"') failure_append("#%u", number);
}

static void append_op(const struct op_entry *op) {
    failure_append("op %s #%" PRIu64 ", submitted by %s", op->name, op->id, op->source->name);
    append_number(op->source);
    the_failure()->op = op->id;
    the_failure()->machine = (op->holder ? op->holder : op->source)->entry.key;
}

static void add_deed(const struct deed *deed, const char *action) {
    failure_add_past(deed->thread, deed->stack.pcs[0], &deed->stack, 0, action);
}

static void add_history(const struct op_entry *op) {
    add_deed(&op->submitted, "submitted the op");
    if (op->stage == STAGE_HELD) add_deed(&op->taken, "took the op");
    if (op->stage >= STAGE_COMPLETE) add_deed(&op->completed, "completed the op");
}

// The same for its like in another schedule.
static uint64_t identity_of(const struct op_entry *op) {
    return hash_text(hash_text(1, op->name), op->source->name);
}

void blame_op(enum failure_kind kind, const struct op_entry *op, const char *action, const char *format,
              ...) {
    failure_begin(kind, 0, "%s", "");
    append_op(op);
    failure_append(", ");
    va_list arguments;
    va_start(arguments, format);
    failure_append_all(format, arguments);
    va_end(arguments);
    if (action) failure_add_thread(sim.current, 0, action);
    add_history(op);
    the_failure()->key = hash_text(identity_of(op), format);
    failure_raise();
}

void blame_machine(enum failure_kind kind, const struct machine_entry *machine, const char *action,
                   const char *fault) {
    failure_begin(kind, 0, "%s%s %s", *machine->name == '"' ? "machine " : "", machine->name, fault);
    if (action) failure_add_thread(sim.current, 0, action);
    add_deed(&machine->made, "made the machine");
    the_failure()->machine = machine->entry.key;
    the_failure()->key = hash_text(hash_text(1, machine->name), fault);
    failure_raise();
}

// The end of the chain of pending ops that `op` led to, but for timers and standing ops. NULL if it led to
// none.
static const struct op_entry *last_descendant(const struct op_entry *op) {
    const struct op_entry *last = op;
    for (const struct op_entry *next = op->newer; next; next = next->newer)
        if (next->parent_id == last->id && suspicion_of(next) > 2) last = next;
    return last == op ? NULL : last;
}

void ops_explain_stall(uint64_t since) {
    const struct op_entry *op = blame_choose(since);
    if (!op) return;
    failure_append("; ");
    append_op(op);
    failure_append(", is never %s: %s", op->stage == STAGE_COMPLETE ? "finished" : "completed",
                   blame_whereabouts(op));
    const struct op_entry *descendant = last_descendant(op);
    if (descendant)
        failure_append("; nor is op %s #%" PRIu64 ", which it led to: %s", descendant->name, descendant->id,
                       blame_whereabouts(descendant));
    if (ledger.pending_count > 1) failure_append(" (%" PRIu64 " ops are pending)", ledger.pending_count);
    if (!the_failure()->party_count) the_failure()->key = identity_of(op);
    add_history(op);
}

// A block that starts with an op, and has no room for a second, is taken to be that op's own struct.
static const struct op_entry *op_at(const struct place *place) {
    const struct op_entry *op = NULL;
    for (uintptr_t back = 0; !op && back < sizeof(uw_op); back += 8)
        op = ledger_op(place->address / 8 * 8 - back);
    if (place->region == REGION_STACK) return op && op->stage != STAGE_FINISHED ? op : NULL;
    if (place->region != REGION_HEAP || !place->base) return op;
    if (!op && place->size < 2 * sizeof(uw_op)) op = ledger_op(place->base);
    return op && op->block_origin == heap_block_near(place->address)->origin ? op : NULL;
}

void ops_explain_address(void) {
    struct failure *failure = the_failure();
    const struct op_entry *op =
        ledger.newest_machine && failure->place.address ? op_at(&failure->place) : NULL;
    if (!op) return;
    failure_append("; that belongs to ");
    append_op(op);
    if (op->stage >= STAGE_COMPLETE) failure_append(" and already completed");
    add_history(op);
}
