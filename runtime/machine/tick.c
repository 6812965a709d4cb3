// What a machine does in its loop's turn: it collects its mail, ticks, and takes the steps of its teardown.
#include "base/lock.h"
#include "machine/state.h"

void uw_machine_make_due(struct uw_machine_state *machine) {
    machine->is_due = true;
    uw_job_make_ready(&machine->job);
}

void uw_machine_review(struct uw_machine_state *machine) {
    if (machine->is_closing) uw_job_make_ready(&machine->job);
}

static void pass_through(uw_machine self, void *state) {
    (void)state;
    for (uw_op *op; (op = uw_op_take(self, UW_SUBMISSIONS));)
        if (uw_op_forward(self, op, op->destination)) uw_op_complete(self, op, UW_UNSUPPORTED);
    while (uw_op_take(self, UW_COMPLETIONS)) continue;
}

struct ticking {
    struct uw_unwinder unwinder;
    struct uw_machine_state *machine;
    bool has_returned;
};

static void end_tick(struct uw_unwinder *unwinder) {
    const struct ticking *ticking = UW_CONTAINER(unwinder, struct ticking, unwinder);
    struct uw_machine_state *machine = ticking->machine;
    uw_trace(UW_TRACE_TICK_END, uw_machine_id(machine), 0, NULL);
    machine->is_ticking = false;
    machine->loop->router->ticks_under_way--;
    machine->is_due |= !ticking->has_returned; // an exit cut it off, and a handler may need it to finish
    if (machine->is_due) uw_job_make_ready(&machine->job); // a turn inside the tick may have used it up
}

static void tick(struct uw_machine_state *machine) {
    struct ticking ticking = {.machine = machine};
    machine->is_due = false;
    machine->is_ticking = true;
    machine->loop->router->ticks_under_way++;
    uw_unwinder_push(&ticking.unwinder, end_tick);
    uw_trace(UW_TRACE_TICK, uw_machine_id(machine), 0, NULL);
    (machine->spec.tick ? machine->spec.tick : pass_through)((uw_machine){uw_machine_id(machine)},
                                                             machine->spec.state);
    ticking.has_returned = true;
    uw_unwinder_run(&ticking.unwinder);
}

// Only an op that it has to do with can send it a message, so then its port and its mail are empty too.
static bool has_drained(const struct uw_machine_state *machine) {
    return !machine->children.first && !machine->submitted.first && !machine->held.first &&
           !machine->port[UW_SUBMISSIONS].first;
}

static void go(struct uw_machine_state *machine) {
    uw_machine_spec spec = machine->spec;
    uw_trace(UW_TRACE_MACHINE_GONE, uw_machine_id(machine), 0, NULL);
    if (machine->waker.id) {
        uw_source_remove(machine->waker_source);
        uw_waker_drop(&machine->waker);
    }
    uw_machine_destroy(machine);
    if (spec.release) spec.release(spec.state);
}

static void serve(struct uw_machine_state *machine) {
    uw_port_fire_wakers(machine);
    if (machine->is_ticking) return;
    if (machine->is_due) tick(machine);
    if (machine->is_closing && has_drained(machine)) go(machine);
}

static void run_job(struct uw_job *job) {
    serve(UW_CONTAINER(job, struct uw_machine_state, job));
}

// A cancellation can take its own op out of the list, but no other.
static void cancel_journeys(struct uw_machine_state *machine, const struct uw_list *list) {
    for (struct uw_link *link = list->first, *next; link; link = next) {
        next = link->next;
        uw_route_cancellation(machine, UW_OP_AT(link, journey.link));
    }
}

static void begin_teardown(struct uw_machine_state *machine) {
    uw_trace(UW_TRACE_MACHINE_CLOSING, uw_machine_id(machine), 0, NULL);
    for (struct uw_link *link = machine->children.first; link; link = link->next)
        uw_machine_close((uw_machine){uw_machine_id(UW_CONTAINER(link, struct uw_machine_state, sibling))});
    for (struct uw_link *link = machine->submitted.first, *next; link; link = next) {
        next = link->next;
        uw_route_cancellation(machine, UW_OP_AT(link, among_submitted));
    }
    cancel_journeys(machine, &machine->held);
    cancel_journeys(machine, &machine->port[UW_SUBMISSIONS]);
}

static void collect_mail(struct uw_job *job) {
    struct uw_machine_state *machine = UW_CONTAINER(job, struct uw_machine_state, mail_job);
    struct uw_machine_state **roots = machine->loop->router->roots;
    struct uw_machine_state *dependant = machine == roots[UW_PLATFORM] ? roots[UW_APP] : NULL;
    uw_lock();
    uw_port_collect(machine);
    machine->is_due |= machine->is_woken;
    machine->is_woken = false;
    bool wants_to_close = machine->should_close && !machine->is_closing;
    if (wants_to_close && !dependant) machine->is_closing = true;
    uw_unlock();
    if (wants_to_close && dependant) uw_machine_close((uw_machine){uw_machine_id(dependant)});
    if (wants_to_close && !dependant) begin_teardown(machine);
    uw_job_dequeue(&machine->job);
    serve(machine);
}

void uw_machine_set_up_jobs(struct uw_machine_state *machine) {
    machine->job.run = run_job;
    machine->mail_job.run = collect_mail;
    machine->job.inbox = machine->mail_job.inbox = &machine->loop->inbox;
    uw_machine_make_due(machine);
}
