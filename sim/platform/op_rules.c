// The rules of machines and ops. Another thread can run between what the runtime does and the event that
// tells of it, so no rule leans on the order of two threads' events unless a message or the lock gives it.
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>

#include "core/failure.h"
#include "platform/ledger.h"
#include "platform/ops.h"

static uint64_t messages_sent;

void ops_reset(void) {
    ledger_reset();
    op_memory_reset();
    messages_sent = 0;
    sim.guards_ops = false;
}

// ---- Machines

static void check_made(enum uw_trace_kind kind, uint64_t handle, uint64_t value, const char *name) {
    struct machine_entry *machine = ledger_add_machine(handle);
    machine->is_app = kind == UW_TRACE_APP;
    machine->is_platform = kind == UW_TRACE_PLATFORM;
    machine->parent = kind == UW_TRACE_CHILD ? ledger_machine(value) : NULL;
    machine->loop = machine->parent ? machine->parent->loop : value;
    if (machine->parent) machine->parent->children++;
    blame_name(machine->name, name,
               machine->parent   ? "a child machine"
               : machine->is_app ? "the app machine"
                                 : "the platform machine");
    ledger_note_deed(&machine->made);
    machine->older = ledger.newest_machine;
    ledger.newest_machine = machine;
}

static void check_tick(struct machine_entry *machine) {
    if (machine->is_ticking) blame_machine(FAILURE_MISUSE, machine, "ticks it", "ticks inside its own tick");
    machine->is_ticking = true;
}

static void check_gone(struct machine_entry *machine) {
    if (machine->children) blame_machine(FAILURE_MISUSE, machine, "frees it", "goes before its children");
    for (const struct op_entry *op = machine->ops ? ledger.newest_pending : NULL; op; op = op->older)
        if (op->source == machine || (op->holder == machine && op->stage < STAGE_COMPLETE))
            blame_op(FAILURE_LEAK, op, "frees the machine", "is never completed: %s goes first",
                     machine->name);
    for (const struct machine_entry *app = machine->is_platform ? ledger.newest_machine : NULL; app;
         app = app->older)
        if (app->is_app && app->loop == machine->loop && !app->has_gone)
            blame_machine(FAILURE_MISUSE, machine, "frees it", "goes before its loop's app");
    if (machine->parent) machine->parent->children--;
    machine->has_gone = true;
}

// ---- What a call is about to do

static void check_holder(struct machine_entry *machine, enum uw_trace_kind kind, struct op_entry *op) {
    const char *action = kind == UW_TRACE_OP_COMPLETE ? "completes it"
                         : kind == UW_TRACE_OP_ROUTE  ? "forwards it"
                                                      : "rings its doorbell";
    if (!op) blame_machine(FAILURE_MISUSE, machine, action, "acts on an op that was never submitted");
    if (op->stage == STAGE_HELD && op->holder == machine) {
        op->must_notify = op->notifications_sent == op->notifications_taken;
        if (kind == UW_TRACE_OP_COMPLETE) op->completer = machine;
        return;
    }
    if (kind == UW_TRACE_OP_COMPLETE && (op->stage >= STAGE_COMPLETE || op->completer == machine))
        blame_op(FAILURE_MISUSE, op, "completes it again", "is completed twice, the second time by %s",
                 machine->name);
    if (op->stage >= STAGE_COMPLETE)
        blame_op(FAILURE_MISUSE, op, action, "is used after its completion: %s %s", machine->name, action);
    blame_op(FAILURE_MISUSE, op, action, "is used by a machine that does not hold it: %s %s, but %s",
             machine->name, action, blame_whereabouts(op));
}

static _Noreturn void fail_on_thread(const struct machine_entry *machine, const struct op_entry *op) {
    if (op && op->stage != STAGE_FINISHED)
        blame_op(FAILURE_MISUSE, op, "uses it", "is used on the wrong thread: %s belongs to another",
                 machine->name);
    blame_machine(FAILURE_MISUSE, machine, "uses it", "is used by a thread that is not its loop's");
}

static void check_use(struct machine_entry *machine, enum uw_trace_kind kind, struct op_entry *op) {
    if (kind == UW_TRACE_OP_COMPLETE || kind == UW_TRACE_OP_ROUTE || kind == UW_TRACE_OP_DOORBELL)
        check_holder(machine, kind, op);
    if (kind == UW_TRACE_OP_IS_BUSY && (!op || op->stage == STAGE_FINISHED))
        blame_machine(FAILURE_MISUSE, machine, "submits it",
                      "submits an op that was not zeroed, or is a copy of a pending one");
}

// ---- What the runtime has done

static void post(struct op_entry *op, uw_queue queue, uint64_t sender) {
    op->postmarks[queue] = (struct postmark){sender, ++messages_sent};
}

static void set_holder(struct op_entry *op, struct machine_entry *holder, enum op_stage stage) {
    if (op->holder) op->holder->ops--;
    if (holder) holder->ops++;
    op->holder = holder;
    op->stage = stage;
}

static void check_submit(struct machine_entry *machine, const uw_op *given) {
    struct op_entry *op = ledger_add_op((uintptr_t)given);
    if (op->source && op->stage != STAGE_FINISHED)
        blame_op(FAILURE_MISUSE, op, "submits it again", "is submitted again before its completion is taken");
    char fallback[LEDGER_NAME_SIZE];
    snprintf(fallback, sizeof fallback, "(code %" PRIu32 ")", given->code);
    blame_name(op->name, given->name, fallback);
    op->id = given->id;
    op->parent_id = given->parent_id;
    op->submitted_at_step = sim.steps;
    op->source = machine;
    op->stage = STAGE_SENT;
    op->is_cancelled = op->has_heard_cancel = false;
    op->notifications_sent = op->notifications_taken = 0;
    machine->ops++;
    ledger_note_deed(&op->submitted);
    ledger_set_pending(op, true);
    op_memory_guard(op);
}

static void check_route(struct machine_entry *from, struct machine_entry *to, struct op_entry *op) {
    if (from->parent && !(to && (to == from->parent || to == from || to->parent == from)))
        blame_op(FAILURE_MISUSE, op, "routes it", "bypasses the parent of %s", from->name);
    set_holder(op, to, STAGE_SENT);
    post(op, UW_SUBMISSIONS, from->entry.key);
}

// Its last notification may be between the runtime's taking it and the event, but only on another thread.
static void check_doorbell(struct machine_entry *machine, struct op_entry *op, bool is_merged) {
    if (is_merged && op->must_notify)
        blame_op(FAILURE_MISUSE, op, "rings its doorbell", "loses a doorbell, though none is waiting");
    if (is_merged) return;
    if (op->notifications_sent - op->notifications_taken > (machine->loop != op->source->loop))
        blame_op(FAILURE_MISUSE, op, "rings its doorbell", "is put among the notifications a second time");
    // Until the earlier one's event, the postmark is that one's.
    if (op->notifications_sent++ == op->notifications_taken) post(op, UW_NOTIFICATIONS, machine->entry.key);
}

static void check_complete(uint64_t by, struct op_entry *op) {
    if (op->stage >= STAGE_COMPLETE) blame_op(FAILURE_MISUSE, op, "completes it again", "is completed twice");
    set_holder(op, NULL, STAGE_COMPLETE);
    ledger_note_deed(&op->completed);
    post(op, UW_COMPLETIONS, by);
}

static bool was_sent(const struct op_entry *op, const struct machine_entry *machine, uw_queue queue) {
    switch (queue) {
    case UW_SUBMISSIONS: return op->stage == STAGE_SENT && op->holder == machine;
    case UW_CANCELLATIONS:
        return op->stage == STAGE_HELD && op->holder == machine && op->is_cancelled && !op->has_heard_cancel;
    case UW_NOTIFICATIONS:
        return op->stage != STAGE_FINISHED && op->source == machine &&
               op->notifications_taken < op->notifications_sent;
    default: return op->stage == STAGE_COMPLETE && op->source == machine;
    }
}

static void check_take(struct machine_entry *machine, uw_queue queue, struct op_entry *op, bool is_queued) {
    static const char *const names[] = {"submissions", "cancellations", "notifications", "completions"};
    if (!was_sent(op, machine, queue))
        blame_op(FAILURE_MISUSE, op, "takes it", "is among the %s of %s, where it does not belong",
                 names[queue], machine->name);
    struct postmark *postmark = &op->postmarks[queue];
    if (is_queued && postmark->number) {
        uint64_t *last = ledger_last_taken(machine->entry.key, queue, postmark->sender);
        if (postmark->number < *last)
            blame_op(FAILURE_MISUSE, op, "takes it", "is overtaken among the %s of %s", names[queue],
                     machine->name);
        *last = postmark->number;
    }
    postmark->number = 0;
    op->has_heard_cancel |= queue == UW_CANCELLATIONS;
    op->notifications_taken += queue == UW_NOTIFICATIONS;
    if (queue == UW_SUBMISSIONS) {
        op->stage = STAGE_HELD;
        ledger_note_deed(&op->taken);
    } else if (queue == UW_COMPLETIONS) {
        op->stage = STAGE_FINISHED;
        machine->ops--;
        op_memory_release(op);
        ledger_set_pending(op, false);
    }
}

static void check_op_event(enum uw_trace_kind kind, uint64_t subject, uint64_t value, const uw_op *given) {
    struct machine_entry *machine = ledger_machine(subject);
    struct op_entry *op = ledger_op((uintptr_t)given);
    if (!op || (kind == UW_TRACE_OP_CANCEL && op->stage == STAGE_FINISHED))
        misuse(0, "a copy of a pending op is used in its place");
    if (kind == UW_TRACE_OP_ROUTE) check_route(machine, ledger_machine(value), op);
    if (kind == UW_TRACE_OP_DOORBELL) check_doorbell(machine, op, value);
    if (kind == UW_TRACE_OP_COMPLETE) check_complete(subject, op);
    if (kind == UW_TRACE_OP_TAKE)
        check_take(machine, (uw_queue)value, op, value < UW_NOTIFICATIONS || !given->waker.id);
    if (kind != UW_TRACE_OP_CANCEL) return;
    op->is_cancelled = true;
    post(op, UW_CANCELLATIONS, subject);
}

void ops_check_event(enum uw_trace_kind kind, uint64_t subject, uint64_t value, const void *detail) {
    if (UNLIKELY(sim.guards_ops)) op_memory_check_frames();
    switch (kind) {
    case UW_TRACE_EXIT: ledger.is_exiting = true; break;
    case UW_TRACE_BREAK:
        ledger.is_aborted |= !value;
        sim.guards_ops &= !ledger.is_aborted;
        break;
    case UW_TRACE_APP:
    case UW_TRACE_PLATFORM:
    case UW_TRACE_CHILD: check_made(kind, subject, value, detail); break;
    case UW_TRACE_TICK: check_tick(ledger_machine(subject)); break;
    case UW_TRACE_TICK_END: ledger_machine(subject)->is_ticking = false; break;
    case UW_TRACE_MACHINE_GONE: check_gone(ledger_machine(subject)); break;
    case UW_TRACE_WRONG_THREAD: fail_on_thread(ledger_machine(subject), ledger_op((uintptr_t)detail));
    case UW_TRACE_USE_OP:
        check_use(ledger_machine(subject), (enum uw_trace_kind)value, ledger_op((uintptr_t)detail));
        break;
    case UW_TRACE_OP_SUBMIT: check_submit(ledger_machine(subject), detail); break;
    case UW_TRACE_OP_ROUTE:
    case UW_TRACE_OP_TAKE:
    case UW_TRACE_OP_CANCEL:
    case UW_TRACE_OP_DOORBELL:
    case UW_TRACE_OP_COMPLETE: check_op_event(kind, subject, value, detail); break;
    default: break;
    }
}

// With the minimal stub, a break kills the program.
void ops_check_exit(int status) {
    if (LIKELY(!ledger.newest_machine) || ledger.is_aborted || status == 128 + SIGINT) return;
    const struct op_entry *op = blame_choose(NEVER);
    if (op)
        blame_op(FAILURE_LEAK, op, NULL, "is never %s: at exit, %s",
                 op->stage == STAGE_COMPLETE ? "finished" : "completed", blame_whereabouts(op));
    if (!sim.channel->settings.leaks_fail) return;
    for (const struct machine_entry *machine = ledger.newest_machine; machine; machine = machine->older)
        if (!machine->has_gone && !machine->parent)
            blame_machine(FAILURE_LEAK, machine, NULL, "is never torn down");
}
