#include <unweave/lifecycle.h>

#include "lifecycle/exit.h"
#include "loop/state.h"

void uw_yield(void) {
    struct uw_thread *self = uw_platform_thread();
    uw_heed(self);
    if (!self->is_main || self->is_spared) return;
    // Pairs with the release in uw_loop_default, which another thread may have called.
    struct uw_loop_state *loop = atomic_load_explicit(&uw_default_loop, memory_order_acquire);
    if (loop && uw_platform_context() == UW_CONTEXT_ORDINARY && !loop->depth && uw_loop_has_work(loop))
        uw_loop_dispatch((uw_loop){loop->resource.handle});
}
