// A source that is also a resource. Its loop and the program each hold it, and let go in either order and on
// any thread.
#pragma once

#include "loop/source.h"

// The first member of each one's struct.
struct uw_source_resource {
    struct uw_resource resource;
    struct uw_source_state source;
    atomic_bool has_one_holder;
};

// As uw_source_attach, for one from uw_resource_new or NULL. On failure it is freed.
uw_status uw_source_resource_attach(struct uw_source_resource *block, const struct uw_source_kind *kind,
                                    struct uw_loop_state *loop, struct uw_source_request request);

// Its source's `release`, and what the program's side calls after uw_resource_close.
void uw_source_resource_let_go(struct uw_source_state *source);
