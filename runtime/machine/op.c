// The calls on ops. They check what the program passes, and leave the rest to routing.c.
#include "base/lock.h"
#include "machine/state.h"

enum { IDS_AT_ONCE = 1000 }; // a round number, so that a reader of a trace can tell the loops apart

static uint64_t next_id(struct uw_router *router) {
    static uint64_t ids_given; // under the lock
    if (!router->ids_left) {
        uw_lock();
        router->next_id = ids_given + 1;
        ids_given += IDS_AT_ONCE;
        uw_unlock();
        router->ids_left = IDS_AT_ONCE;
    }
    router->ids_left--;
    return router->next_id++;
}

static uw_status find(uw_machine self, uw_op *op, enum uw_trace_kind kind,
                      struct uw_machine_state **machine) {
    uw_status status = op ? uw_machine_find(self, op, machine) : UW_INVALID_ARGUMENT;
    if (!status) uw_trace_for_checks(UW_TRACE_USE_OP, self.id, kind, op);
    return status;
}

uw_status uw_op_find_holder(uw_machine self, uw_op *op, enum uw_trace_kind kind,
                            struct uw_machine_state **holder) {
    uw_status status = find(self, op, kind, holder);
    return status || uw_op_state(op)->journey.queue == &(*holder)->held ? status : UW_DENIED;
}

uw_op *uw_op_take(uw_machine self, uw_queue queue) {
    struct uw_machine_state *machine;
    if ((unsigned)queue >= UW_QUEUE_COUNT || uw_machine_find(self, NULL, &machine)) return NULL;
    uw_trace_for_checks(UW_TRACE_USE_OP, self.id, UW_TRACE_OP_TAKE, NULL);
    return uw_port_take(machine, queue);
}

uw_status uw_op_submit(uw_machine self, uw_op *op, uw_machine destination, const uw_op *parent) {
    struct uw_machine_state *machine;
    uw_status status = find(self, op, UW_TRACE_OP_SUBMIT, &machine);
    if (status) return status;
    struct uw_op_state *state = uw_op_state(op);
    if (state->is_pending) {
        uw_trace_for_checks(UW_TRACE_USE_OP, self.id, UW_TRACE_OP_IS_BUSY, op);
        return UW_BUSY;
    }
    if (machine->is_closing) return UW_CANCELLED;
    if (op->code == UW_OP_TIMER) destination = UW_DEFAULT_MACHINE; // so that it goes all the way up
    if (op->waker.id && !uw_waker_clone(op->waker).id) return UW_STALE_HANDLE;
    // The op may be its own parent, as a retry is.
    op->parent_id = parent ? parent->id : 0;
    op->id = next_id(machine->loop->router);
    op->trace_id = op->parent_id ? parent->trace_id : op->id;
    op->source = self;
    op->destination = destination;
    op->status = UW_OK;
    *state = (struct uw_op_state){.source = machine, .is_pending = true};
    uw_list_append(&machine->submitted, &state->among_submitted);
    uw_trace(UW_TRACE_OP_SUBMIT, self.id, destination.id == UW_DEFAULT_MACHINE.id ? 0 : destination.id, op);
    uw_route_submission(machine, op);
    return UW_OK;
}

uw_status uw_op_cancel(uw_machine self, uw_op *op) {
    struct uw_machine_state *machine;
    uw_status status = find(self, op, UW_TRACE_OP_CANCEL, &machine);
    if (status) return status;
    if (!uw_op_is_pending(op)) return UW_NOT_FOUND;
    if (op->source.id != self.id) return UW_DENIED;
    uw_route_cancellation(machine, op);
    return UW_OK;
}

bool uw_op_is_pending(const uw_op *op) {
    return op && uw_op_state(op)->is_pending;
}

uw_status uw_op_complete(uw_machine self, uw_op *op, uw_status status) {
    struct uw_machine_state *machine;
    uw_status refusal = uw_op_find_holder(self, op, UW_TRACE_OP_COMPLETE, &machine);
    if (!refusal) uw_route_completion(machine, op, status);
    return refusal;
}

uw_status uw_op_forward(uw_machine self, uw_op *op, uw_machine destination) {
    struct uw_machine_state *machine;
    uw_status status = uw_op_find_holder(self, op, UW_TRACE_OP_ROUTE, &machine);
    if (status) return status;
    if (destination.id == self.id) return UW_INVALID_ARGUMENT;
    op->destination = destination;
    uw_route_submission(machine, op);
    return UW_OK;
}

uw_status uw_op_notify(uw_machine self, uw_op *op) {
    struct uw_machine_state *machine;
    uw_status status = uw_op_find_holder(self, op, UW_TRACE_OP_DOORBELL, &machine);
    if (!status) uw_route_doorbell(machine, op);
    return status;
}
