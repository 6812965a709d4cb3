// Alone in its file, so that only tests link it.
#include "continuation/versions.h"

#include "base/lock.h"
#include "continuation/stack.h"

uw_status uw_continuation_skip_versions(uw_continuation continuation, uint32_t count) {
    uw_lock();
    struct uw_stack *stack = uw_stack_find(continuation.id);
    if (stack) stack->next_version += count;
    uw_unlock();
    return stack ? UW_OK : UW_STALE_HANDLE;
}
