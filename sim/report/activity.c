#include "report/activity.h"

#include <unweave/op.h>

#include "report/fiber_acts.h"
#include "report/keys.h"

static struct machine *add_machine(struct activity *activity, const char *name, uint32_t thread) {
    struct machine *machine = g_new(struct machine, 1);
    *machine =
        (struct machine){.name = name, .home = machine, .index = activity->machines->len, .thread = thread};
    g_ptr_array_add(activity->machines, machine);
    return machine;
}

static struct machine *machine_for(struct activity *activity, GHashTable *machines, uint64_t handle,
                                   uint32_t thread) {
    struct machine *machine = keys_get(machines, handle);
    if (!machine) keys_put(machines, handle, machine = add_machine(activity, "unknown machine", thread));
    return machine;
}

static void make(struct machine *machine, const struct uw_trace_event *event, struct machine *parent,
                 GHashTable *loops) {
    static const char *const names[] = {
        [ROLE_APP] = "app", [ROLE_PLATFORM] = "platform", [ROLE_CHILD] = "child"};
    machine->role = parent ? ROLE_CHILD : event->kind == UW_TRACE_APP ? ROLE_APP : ROLE_PLATFORM;
    machine->name = *event->text ? event->text : names[machine->role];
    if (!parent && !keys_get(loops, event->value)) keys_put(loops, event->value, machine);
    if (!parent) machine->home = keys_get(loops, event->value);
    if (!parent || parent->index >= machine->index) return;
    machine->parent = parent;
    machine->home = parent->home;
}

// A loop is often set up or torn down by another thread than the one that runs it. This is Boyer and Moore's
// count of a majority.
static void vote(struct machine *home, uint32_t thread) {
    if (!home->votes) home->thread = thread;
    home->votes += home->thread == thread ? 1 : -1;
}

static void find_machines(struct activity *activity, GHashTable *machines) {
    g_autoptr(GHashTable) loops = keys_new(NULL);
    FOR_EACH_ACT(act, activity) {
        const struct uw_trace_event *event = act->event;
        bool is_machines = event->kind >= UW_TRACE_APP && event->kind <= UW_TRACE_MACHINE_GONE;
        if (!is_machines && !(uw_trace_is_about_op(event->kind) && event->subject)) continue;
        struct machine *parent = event->kind == UW_TRACE_CHILD
                                     ? machine_for(activity, machines, event->value, event->thread)
                                     : NULL;
        struct machine *machine = act->actor = machine_for(activity, machines, event->subject, event->thread);
        if (uw_trace_makes_machine(event->kind) && !machine->role) make(machine, event, parent, loops);
        if (event->kind == UW_TRACE_OP_ROUTE && event->value)
            act->target = machine_for(activity, machines, event->value, event->thread);
        if (event->kind == UW_TRACE_TICK) machine->ticks++, vote(machine->home, event->thread);
        machine->is_closing |= event->kind == UW_TRACE_MACHINE_CLOSING;
        machine->is_gone |= event->kind == UW_TRACE_MACHINE_GONE;
    }
}

static void settle_machines(struct activity *activity) {
    g_autoptr(GHashTable) latest = keys_new(NULL); // of each name
    for (unsigned i = 0; i < activity->machines->len; i++) {
        struct machine *machine = activity->machines->pdata[i];
        machine->thread = machine->parent ? machine->parent->thread : machine->home->thread;
        if (machine->role == ROLE_TIMERS) continue;
        uint64_t key = key_mix_text(0, machine->name);
        struct machine *namesake = keys_get(latest, key);
        if (namesake && !namesake->number) namesake->number = 1;
        if (namesake) machine->number = namesake->number + 1;
        keys_put(latest, key, machine);
    }
}

static struct machine *timers_for(struct activity *activity, GHashTable *timers, const struct act *act) {
    uint32_t thread = act->actor ? act->actor->home->thread : act->event->thread;
    struct machine *machine = keys_get(timers, thread);
    if (!machine) keys_put(timers, thread, machine = add_machine(activity, "timers", thread));
    machine->role = ROLE_TIMERS;
    return machine;
}

static void take(struct op *op, struct act *act) {
    switch (act->event->value) {
    case UW_SUBMISSIONS: act->cause = op->hop, op->holder = act->actor, op->is_held = true; return;
    case UW_CANCELLATIONS: act->cause = op->cancel, op->holder = act->actor; return;
    case UW_NOTIFICATIONS: act->cause = op->doorbell, op->source = act->actor; return;
    case UW_COMPLETIONS:
        act->cause = op->completion, op->source = act->actor, op->is_collected = true;
        return;
    default: return;
    }
}

static void advance(struct op *op, struct act *act) {
    switch (act->event->kind) {
    case UW_TRACE_OP_SUBMIT: op->source = act->actor; return;
    case UW_TRACE_OP_ROUTE: op->hop = act, op->holder = act->target, op->is_held = false; return;
    case UW_TRACE_OP_TAKE: take(op, act); return;
    case UW_TRACE_OP_CANCEL: op->cancel = act; return;
    case UW_TRACE_OP_DOORBELL:
        op->holder = act->actor;
        if (!act->event->value) op->doorbell = act;
        return;
    default:
        if (!op->is_held) act->cause = op->cancel ? op->cancel : op->hop;
        if (op->first->event->kind != UW_TRACE_OP_SUBMIT) op->holder = act->actor;
        op->completion = act;
    }
}

static void find_ops(struct activity *activity, GHashTable *ops) {
    g_autoptr(GHashTable) timers = keys_new(NULL);
    FOR_EACH_ACT(act, activity) {
        if (!uw_trace_is_about_op(act->event->kind)) continue;
        struct op *op = keys_get(ops, act->event->op);
        if (op) {
            op->last->next = act;
        } else {
            keys_put(ops, act->event->op, op = g_new(struct op, 1));
            *op = (struct op){.first = act, .index = activity->ops->len};
            g_ptr_array_add(activity->ops, op);
        }
        op->last = act;
        act->op = op;
        bool is_timing = op->holder && op->holder->role == ROLE_TIMERS;
        if (!act->actor) act->actor = is_timing ? op->holder : timers_for(activity, timers, act);
        if (act->event->kind == UW_TRACE_OP_ROUTE && !act->target)
            act->target = timers_for(activity, timers, act);
        advance(op, act);
    }
}

static void link_parents(struct activity *activity, GHashTable *ops) {
    g_autofree uint32_t *walks = g_new0(uint32_t, activity->ops->len + 1); // the first to pass each op
    for (unsigned walk = 1; walk <= activity->ops->len; walk++) {
        for (struct op *op = activity->ops->pdata[walk - 1]; op && !walks[op->index]; op = op->parent) {
            walks[op->index] = walk;
            struct op *parent = op->first->event->parent ? keys_get(ops, op->first->event->parent) : NULL;
            if (parent && walks[parent->index] != walk) op->parent = parent;
        }
    }
}

// Returns the tick that the failing thread was in.
static struct act *link_ticks_and_wakes(struct activity *activity, GHashTable *machines) {
    g_autoptr(GHashTable) ticks = keys_new(NULL), wakes = keys_new(NULL), pushes = keys_new(NULL);
    FOR_EACH_ACT(act, activity) {
        const struct uw_trace_event *event = act->event;
        act->tick = keys_get(ticks, event->thread);
        if (event->kind == UW_TRACE_TICK) keys_put(ticks, event->thread, act);
        if (event->kind == UW_TRACE_TICK_END && act->tick) {
            act->tick->next = act;
            keys_put(ticks, event->thread, act->tick->tick);
        }
        if (event->kind == UW_TRACE_WAKE) {
            act->actor = keys_get(machines, event->subject);
            keys_put(wakes, event->subject, act);
        }
        if (event->kind == UW_TRACE_TICK || event->kind == UW_TRACE_CALLBACK) {
            act->cause = keys_get(wakes, event->subject);
            if (act->cause) keys_put(wakes, event->subject, NULL);
        }
        if (event->kind == UW_TRACE_PUSH) keys_put(pushes, key_mix(event->subject, event->value), act);
        if (event->kind == UW_TRACE_STEAL)
            act->cause = keys_get(pushes, key_mix(event->subject, event->value));
    }
    return activity->failure ? keys_get(ticks, activity->failed_thread) : NULL;
}

static void find_suspects(struct activity *activity, GHashTable *machines, GHashTable *ops,
                          struct act *tick) {
    const struct failure *failure = activity->failure;
    if (failure->op) activity->suspect_op = keys_get(ops, failure->op);
    if (failure->machine) activity->suspect_machine = keys_get(machines, failure->machine);
    if (!activity->suspect_machine && activity->suspect_op)
        activity->suspect_machine = activity->suspect_op->source;
    if (!activity->suspect_machine && tick) activity->suspect_machine = tick->actor;
    for (struct act *act = tick; act && !failure->op && act < activity->end; act++)
        if (act->op && act->tick == tick) activity->suspect_op = act->op;
}

struct activity *activity_new(const struct timeline *timeline, const struct filter *filter) {
    struct activity *activity = g_new(struct activity, 1);
    struct act *acts = g_new0(struct act, timeline->count + 1);
    *activity = (struct activity){.timeline = timeline,
                                  .filter = filter ? *filter : (struct filter){0},
                                  .acts = acts,
                                  .end = acts + timeline->count,
                                  .machines = g_ptr_array_new_with_free_func(g_free),
                                  .ops = g_ptr_array_new_with_free_func(g_free)};
    for (size_t i = 0; i < timeline->count; i++)
        acts[i] = (struct act){&timeline->events[i], .victim = NO_THREAD};
    const struct failure *failure = timeline->evidence ? &timeline->evidence->channel->outcome.failure : NULL;
    if (failure && failure->kind != FAILURE_NONE) {
        activity->failure = failure;
        activity->failed_thread = failure->party_count ? failure->parties[0].thread
                                  : timeline->count    ? activity->end[-1].event->thread
                                                       : 0;
    }
    activity->has_exited = timeline_has(timeline, UW_TRACE_CLEANUP);
    GHashTable *machines = activity->by_handle = keys_new(NULL);
    g_autoptr(GHashTable) ops = keys_new(NULL);
    find_machines(activity, machines);
    find_ops(activity, ops);
    settle_machines(activity);
    link_parents(activity, ops);
    struct act *tick = link_ticks_and_wakes(activity, machines);
    fiber_acts_link(activity);
    if (activity->failure) find_suspects(activity, machines, ops, tick);
    filter_apply(activity);
    return activity;
}

void activity_free(struct activity *activity) {
    g_ptr_array_unref(activity->machines);
    g_ptr_array_unref(activity->ops);
    g_hash_table_unref(activity->by_handle);
    g_free(activity->acts);
    g_free(activity);
}

enum fate op_fate(const struct op *op) {
    if (!op->is_collected) return FATE_UNFINISHED;
    if (!op->completion || op->completion->event->value == UW_OK) return FATE_DONE;
    return op->completion->event->value == UW_CANCELLED ? FATE_CANCELLED : FATE_FAILED;
}
