// The single order of seq_cst accesses is nearly always the order in which they run. But a thread
// that has read a value without synchronising may owe its turn to a seq_cst store that still comes
// later in that order. This keeps the recent accesses, to tell when that makes no cycle.
#pragma once

#include "memory/history.h"

void seq_cst_reset(void);

// Accesses are kept in batches, and none is ordered before one of an earlier batch. A seq_cst fence
// starts a new batch.
extern uint32_t seq_cst_batch;
void seq_cst_start_batch(void);

// The current thread has just read or written `store`, and acquired what it had to.
void seq_cst_note(const struct location *location, const struct store *store, bool writes);

// Whether the current thread may read `store`, or write straight after it, despite newer ones.
bool seq_cst_may_use(const struct location *location, const struct store *store, bool writes);
