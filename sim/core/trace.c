#include "core/trace.h"

#include <stdio.h>

#include "core/backtrace.h"
#include "core/coroutine.h"
#include "memory/place.h"

// Events that are not steps leave this much room for those that are.
enum { STEP_RESERVE = 2 * TRACE_WINDOW + 2 };

static struct backtrace kept_stacks[KEPT_STACK_COUNT];
static uint32_t creation_events[MAX_THREADS + 1];

void trace_reset(void) {
    sim.event = NULL;
    if (!sim.tracing) return;
    struct trace *trace = &sim.channel->trace;
    trace->note_count = trace->early_note_count = trace->lacks_lifecycle = 0;
    trace->event_count = trace->thread_count = trace->fiber_count = 0;
    for (int i = 0; i < KEPT_STACK_COUNT; i++) kept_stacks[i].depth = 0;
}

static struct event *add(const struct thread *thread, enum op_kind kind, uintptr_t address, uint32_t room) {
    struct trace *trace = &sim.channel->trace;
    if (sim.steps > TRACE_WINDOW && sim.steps + TRACE_WINDOW < sim.channel->request.focus.steps) return NULL;
    if (trace->event_count + room >= MAX_EVENTS) return NULL;
    struct event *event = &trace->events[trace->event_count++];
    *event = (struct event){.step = sim.steps,
                            .time_ns = sim.now_ns,
                            .place = place_of(address),
                            .thread = thread->id,
                            .fiber = fiber_on(thread),
                            .other = NO_THREAD,
                            .op = kind};
    backtrace_walk(thread, event->pcs, EVENT_DEPTH);
    return event;
}

struct event *trace_note(enum op_kind kind, uintptr_t address) {
    return add(sim.current, kind, address, STEP_RESERVE);
}

uint32_t trace_index(const struct event *event) {
    return event ? (uint32_t)(event - sim.channel->trace.events) + 1 : 0;
}

void trace_step(struct thread *thread, bool preempted) {
    sim.event = add(thread, thread->op.kind, thread->op.address, 0);
    if (!sim.event) return;
    if (preempted) sim.event->flags |= EVENT_PREEMPTED;
    if (thread->op.kind == OP_START) sim.event->cause = creation_events[thread->slot];
}

void trace_waiting(const struct thread *thread) {
    if (!thread->wait->can_proceed || thread != sim.current) return;
    struct event *event = trace_note(thread->op.kind, thread->op.address);
    if (!event) return;
    event->flags = EVENT_WAITS;
    if (thread->wait->on) event->other = thread->wait->on->holder - 1;
}

void trace_woken(const struct wait *wait, bool ready) {
    if (ready && wait->on) sim.event->cause = wait->on->event;
    if (!ready && wait->can_proceed) sim.event->flags |= EVENT_TIMEOUT;
}

void trace_thread_created(const struct thread *thread) {
    struct trace *trace = &sim.channel->trace;
    creation_events[thread->slot] = trace_index(sim.event);
    if (sim.event) sim.event->other = thread->id;
    if (thread->id >= MAX_TRACED_THREADS) return;
    trace->thread_count = thread->id + 1;
    trace->threads[thread->id] = (struct traced_thread){.start = thread->start, .parent = NO_THREAD};
    if (sim.current) trace->threads[thread->id].parent = sim.current->id;
}

void trace_thread_named(const struct thread *thread, const char *name) {
    if (thread->id < MAX_TRACED_THREADS)
        snprintf(sim.channel->trace.threads[thread->id].name, THREAD_NAME_SIZE, "%s", name);
}

void trace_access(uintptr_t address, uint64_t size, bool writes, bool atomic) {
    const struct focus *focus = &sim.channel->request.focus;
    const struct thread *thread = sim.current;
    if (focus->address - address >= size) return;
    if (thread->id == focus->earlier_thread && thread->pc == focus->earlier_pc)
        backtrace_of(thread, &kept_stacks[KEPT_EARLIER_ACCESS]);
    if (atomic || sim.races_allowed) return; // it is a step, and has its event
    struct event *event = trace_note(writes ? OP_WRITE : OP_READ, size > 16 ? focus->address : address);
    if (event) event->size = (uint32_t)size;
}

void trace_block(enum op_kind kind, uintptr_t base, uint64_t size) {
    uint64_t focus = sim.channel->request.focus.address;
    if (!focus || place_of(focus).base != base) return;
    backtrace_of(sim.current, &kept_stacks[kind == OP_FREE ? KEPT_FREE : KEPT_ALLOCATION]);
    if (kind == OP_FREE && sim.races_allowed) return;
    struct event *event = trace_note(kind, base);
    if (event) event->value = size;
}

const struct backtrace *trace_kept_stack(enum kept_stack which) {
    return sim.tracing ? &kept_stacks[which] : NULL;
}
