#include "loop/source_resource.h"

#include "base/services.h"

uw_status uw_source_resource_attach(struct uw_source_resource *block, const struct uw_source_kind *kind,
                                    struct uw_loop_state *loop, struct uw_source_request request) {
    if (!block) return UW_NO_MEMORY;
    uw_status status = uw_source_attach(&block->source, kind, loop, request);
    if (status) uw_resource_free(block->resource.kind, block->resource.handle);
    return status;
}

void uw_source_resource_let_go(struct uw_source_state *source) {
    struct uw_source_resource *block = UW_CONTAINER(source, struct uw_source_resource, source);
    // Pairs with itself: the second holder frees it after all that the first did.
    if (atomic_exchange_explicit(&block->has_one_holder, true, memory_order_acq_rel)) uw_release(block);
}
