// Recording a schedule's events. The search records nothing: a seed is run again with sim.tracing on,
// which must not change what it does.
#pragma once

#include "core/state.h"

void trace_reset(void);

// Adds an event for the current thread. NULL outside the recorded steps, or when the trace is full.
struct event *trace_note(enum op_kind kind, uintptr_t address);

// For struct event's `cause`.
uint32_t trace_index(const struct event *event);

// Marks the current step's event, if it has one.
static inline void trace_flag(enum event_flag flag) {
    if (UNLIKELY(sim.event)) sim.event->flags |= flag;
}

void trace_step(struct thread *thread, bool preempted);
void trace_waiting(const struct thread *thread);
void trace_woken(const struct wait *wait, bool ready);
void trace_thread_created(const struct thread *thread);
void trace_thread_named(const struct thread *thread, const char *name);

// A plain access. Only those to the failure's address are kept.
void trace_access(uintptr_t address, uint64_t size, bool writes, bool atomic);

// Stacks that are kept for the failure's address.
enum kept_stack { KEPT_EARLIER_ACCESS, KEPT_ALLOCATION, KEPT_FREE, KEPT_STACK_COUNT };
void trace_block(enum op_kind kind, uintptr_t base, uint64_t size);
const struct backtrace *trace_kept_stack(enum kept_stack which);
