// The checks on machines and ops, as the rest of the simulator sees them. They follow the trace stream with
// a ledger of their own, so they hold the runtime to the same rules as the program.
#pragma once

#include "core/state.h"

// ---- op_rules.c

void ops_reset(void);
void ops_check_event(enum uw_trace_kind kind, uint64_t subject, uint64_t value, const void *detail);
void ops_check_exit(int status);

// ---- op_memory.c: called only while sim.guards_ops

void ops_check_write(uintptr_t address, uint64_t size);
void ops_check_free(uintptr_t address, uint64_t size);
void ops_check_thread_end(void);

// ---- op_blame.c: each adds to a failure that has begun

// Names the ops that have been pending since step `since` or before, if there are any.
void ops_explain_stall(uint64_t since);

// Names the op at the failure's address, if there is one.
void ops_explain_address(void);
