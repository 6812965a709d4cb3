// How an op's messages get from one port to another.
#include "base/lock.h"
#include "machine/state.h"

_Static_assert(sizeof(struct uw_timer) <= sizeof((uw_timer_op *)NULL)->private_, "a timer op has room");

static void dequeue(struct uw_op_message *message) {
    if (message->queue) uw_list_remove(message->queue, &message->link);
    message->queue = NULL;
}

static void enqueue(struct uw_list *queue, struct uw_op_message *message) {
    message->queue = queue;
    uw_list_append(queue, &message->link);
}

static struct uw_op_message *message_for(uw_queue queue, uw_op *op) {
    struct uw_op_state *state = uw_op_state(op);
    if (queue == UW_CANCELLATIONS) return &state->cancellation;
    return queue == UW_NOTIFICATIONS ? &state->doorbell : &state->journey;
}

static uw_op *take_first(struct uw_list *queues, uw_queue queue) {
    struct uw_link *link = queues[queue].first;
    if (!link) return NULL;
    dequeue(UW_CONTAINER(link, struct uw_op_message, link));
    if (queue == UW_CANCELLATIONS) return UW_OP_AT(link, cancellation.link);
    return queue == UW_NOTIFICATIONS ? UW_OP_AT(link, doorbell.link) : UW_OP_AT(link, journey.link);
}

static bool lock_if(bool is_needed) {
    if (is_needed) uw_lock();
    return is_needed;
}

static void unlock_if(bool is_locked) {
    if (is_locked) uw_unlock();
}

// ---- From here to the next rule, the lock is held if the op is abroad.

static void answer_doorbell(struct uw_op_state *state) {
    // Pairs with the exchange in uw_route_doorbell. The acquire is for a ring that ended there: the reader
    // still sees what came before it. The release puts the next use of the links after this one.
    atomic_exchange_explicit(&state->is_rung, false, memory_order_acq_rel);
}

static void finish(uw_op *op) {
    struct uw_op_state *state = uw_op_state(op);
    dequeue(&state->doorbell);
    uw_list_remove(&state->source->submitted, &state->among_submitted);
    state->is_pending = false;
    uw_machine_review(state->source);
}

static void enter_port(struct uw_machine_state *machine, uw_queue queue, uw_op *op) {
    enqueue(&machine->port[queue], message_for(queue, op));
    uw_machine_make_due(machine);
}

static void enter_mail(struct uw_machine_state *machine, uw_queue queue, uw_op *op) {
    enqueue(&machine->mail[queue], message_for(queue, op));
    uw_inbox_post(&machine->mail_job);
}

// A doorbell or a completion has reached its source's thread.
static void accept_reply(uw_queue queue, uw_op *op) {
    struct uw_machine_state *source = uw_op_state(op)->source;
    enqueue(op->waker.id ? &source->for_wakers[queue] : &source->port[queue], message_for(queue, op));
    source->is_due |= !op->waker.id;
    uw_job_make_ready(&source->job);
}

static void reply(const struct uw_loop_state *loop, uw_queue queue, uw_op *op) {
    struct uw_machine_state *source = uw_op_state(op)->source;
    if (source->loop == loop)
        accept_reply(queue, op);
    else
        enter_mail(source, queue, op);
}

static void leave_holder(struct uw_op_state *state) {
    dequeue(&state->journey);
    dequeue(&state->cancellation);
    if (state->holder) uw_machine_review(state->holder);
    state->holder = NULL;
}

// `by` is NULL for the timers.
static void complete(const struct uw_machine_state *by, uw_op *op, uw_status status) {
    leave_holder(uw_op_state(op));
    op->status = status;
    uw_trace(UW_TRACE_OP_COMPLETE, uw_machine_id(by), status, op);
    reply((by ? by : uw_op_state(op)->source)->loop, UW_COMPLETIONS, op);
}

// It has reached its holder's thread. A machine never hears of the cancelling of an op that it has not taken.
static void accept_cancellation(uw_op *op) {
    struct uw_op_state *state = uw_op_state(op);
    if (state->journey.queue == &state->holder->held)
        enter_port(state->holder, UW_CANCELLATIONS, op);
    else
        complete(state->holder, op, UW_CANCELLED);
}

static struct uw_timer *timer_of(uw_op *op) {
    return (struct uw_timer *)(void *)UW_OP_OWNER(op, uw_timer_op)->private_;
}

static void stop_timer(uw_op *op, uw_status status) {
    uw_wheel_cancel(&uw_op_state(op)->source->loop->wheel, timer_of(op));
    uw_op_state(op)->is_timing = false;
    complete(NULL, op, status);
}

static void expire(struct uw_timer *timer) {
    stop_timer(&UW_CONTAINER(timer, uw_timer_op, private_)->op, UW_OK);
}

// Every way up ends at a root on the source's own loop, so a timer is never abroad.
static void start_timer(struct uw_machine_state *root, uw_op *op) {
    uint64_t deadline_ns = UW_OP_OWNER(op, uw_timer_op)->deadline_ns;
    uw_trace(UW_TRACE_OP_ROUTE, uw_machine_id(root), 0, op);
    uw_op_state(op)->is_timing = true;
    *timer_of(op) = (struct uw_timer){.expire = expire};
    if (deadline_ns != UW_FOREVER) uw_wheel_arm(&root->loop->wheel, timer_of(op), deadline_ns);
}

static void hand_over(struct uw_machine_state *from, struct uw_machine_state *to, uw_op *op) {
    struct uw_op_state *state = uw_op_state(op);
    uw_trace(UW_TRACE_OP_ROUTE, uw_machine_id(from), uw_machine_id(to), op);
    state->holder = to;
    if (to->loop == from->loop) {
        enter_port(to, UW_SUBMISSIONS, op);
        return;
    }
    from->loop->router->has_sent_abroad = true;
    if (!state->is_abroad) state->is_abroad = true; // after the first time, its source may be reading it
    enter_mail(to, UW_SUBMISSIONS, op);
}

static struct uw_machine_state *next_hop(struct uw_machine_state *from, struct uw_machine_state *destination,
                                         uw_op *op) {
    bool stays_inside = destination && (destination == from || destination->parent == from);
    if (from->parent) return stays_inside ? destination : from->parent;
    if (op->destination.id != UW_DEFAULT_MACHINE.id || uw_op_state(op)->source != from) return destination;
    struct uw_machine_state **roots = from->loop->router->roots;
    destination = roots[roots[UW_APP] == from ? UW_PLATFORM : UW_APP];
    if (destination) op->destination.id = uw_machine_id(destination);
    return destination;
}

// ----

void uw_route_submission(struct uw_machine_state *machine, uw_op *op) {
    struct uw_op_state *state = uw_op_state(op);
    uint64_t handle = op->destination.id;
    struct uw_machine_state **neighbour = uw_neighbour(machine->loop, handle);
    struct uw_machine_state *to = handle == uw_machine_id(machine)      ? machine
                                  : handle == uw_machine_id(*neighbour) ? *neighbour
                                                                        : NULL;
    bool looks_up = !to && handle != UW_DEFAULT_MACHINE.id && (!machine->parent || machine->children.first);
    bool is_locked = lock_if(looks_up || state->is_abroad);
    if (looks_up && (to = uw_machine_look_up(handle)) && to->loop == machine->loop) *neighbour = to;
    to = next_hop(machine, to, op);
    leave_holder(state);
    if (state->is_cancelled)
        complete(machine, op, UW_CANCELLED);
    else if (op->code == UW_OP_TIMER && !machine->parent)
        start_timer(machine, op);
    else if (!to || to->is_closing)
        complete(machine, op, to ? UW_CANCELLED : UW_NOT_FOUND);
    else
        hand_over(machine, to, op);
    unlock_if(is_locked);
}

void uw_route_cancellation(struct uw_machine_state *machine, uw_op *op) {
    struct uw_op_state *state = uw_op_state(op);
    bool is_locked = lock_if(state->is_abroad);
    if (!state->is_cancelled) {
        state->is_cancelled = true;
        uw_trace(UW_TRACE_OP_CANCEL, uw_machine_id(machine), 0, op);
        if (state->is_timing)
            stop_timer(op, UW_CANCELLED);
        else if (state->holder && state->holder->loop == machine->loop)
            accept_cancellation(op);
        else if (state->holder)
            enter_mail(state->holder, UW_CANCELLATIONS, op);
    }
    unlock_if(is_locked);
}

void uw_route_doorbell(struct uw_machine_state *machine, uw_op *op) {
    struct uw_op_state *state = uw_op_state(op);
    // Pairs with the exchange in answer_doorbell.
    bool is_merged = atomic_exchange_explicit(&state->is_rung, true, memory_order_acq_rel);
    uw_trace(UW_TRACE_OP_DOORBELL, uw_machine_id(machine), is_merged, op);
    if (is_merged) return;
    bool is_locked = lock_if(state->is_abroad);
    reply(machine->loop, UW_NOTIFICATIONS, op);
    unlock_if(is_locked);
}

void uw_route_completion(struct uw_machine_state *machine, uw_op *op, uw_status status) {
    bool is_locked = lock_if(uw_op_state(op)->is_abroad);
    complete(machine, op, status);
    unlock_if(is_locked);
}

static uw_op *take(struct uw_machine_state *machine, struct uw_list *queues, uw_queue queue) {
    uw_op *op = take_first(queues, queue);
    if (!op) return NULL;
    struct uw_op_state *state = uw_op_state(op);
    if (queue == UW_SUBMISSIONS) enqueue(&machine->held, &state->journey);
    if (queue == UW_NOTIFICATIONS) answer_doorbell(state);
    if (queue == UW_COMPLETIONS) {
        // An earlier holder's doorbell can still be in the mail.
        bool is_locked = lock_if(state->doorbell.queue == &machine->mail[UW_NOTIFICATIONS]);
        finish(op);
        unlock_if(is_locked);
    }
    uw_trace(UW_TRACE_OP_TAKE, uw_machine_id(machine), queue, op);
    return op;
}

uw_op *uw_port_take(struct uw_machine_state *machine, uw_queue queue) {
    return take(machine, machine->port, queue);
}

// The op may lie in a task that only this clone of its waker has kept.
void uw_port_fire_wakers(struct uw_machine_state *machine) {
    for (uw_op *op; (op = take(machine, machine->for_wakers, UW_NOTIFICATIONS));) uw_waker_wake(op->waker);
    for (uw_op *op; (op = take(machine, machine->for_wakers, UW_COMPLETIONS));) {
        uw_waker clone = op->waker;
        uw_waker_wake(clone);
        uw_waker_drop(&clone);
    }
}

void uw_port_collect(struct uw_machine_state *machine) {
    for (uw_op *op; (op = take_first(machine->mail, UW_SUBMISSIONS));)
        enter_port(machine, UW_SUBMISSIONS, op);
    for (uw_op *op; (op = take_first(machine->mail, UW_CANCELLATIONS));) accept_cancellation(op);
    for (uw_op *op; (op = take_first(machine->mail, UW_NOTIFICATIONS));) accept_reply(UW_NOTIFICATIONS, op);
    for (uw_op *op; (op = take_first(machine->mail, UW_COMPLETIONS));) accept_reply(UW_COMPLETIONS, op);
}
