// A source that is due whenever a latch is set, and goes when the latch does.
#pragma once

#include "loop/latches.h"
#include "loop/source.h"

// The kind's `fire` and `detach` are the two below.
uw_status uw_latch_source_add(struct uw_source_request request, const struct uw_source_kind *kind,
                              struct uw_awaited awaited);

// Calls `deliver` if the latch has been set since the last time, or if that asked for more by setting
// `*has_more`. It returns what the callback did.
bool uw_latch_source_fire(struct uw_source_state *source,
                          bool (*deliver)(struct uw_source_state *source, uint64_t handle, bool *has_more));
void uw_latch_source_detach(struct uw_source_state *source);
