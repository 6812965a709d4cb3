// A continuation's life, and its place on a loop.
#include "base/lock.h"
#include "continuation/stack.h"

static struct uw_stack *stack_of(struct uw_source_state *source) {
    return UW_CONTAINER(source, struct uw_stack, block.source);
}

void uw_stack_trace(const struct uw_stack *stack, enum uw_trace_step step, unsigned position) {
    bool is_cut = step >= UW_STEP_CUT_BY_REPLY && step <= UW_STEP_CUT_BY_ABORT;
    uw_trace(UW_TRACE_CONTINUATION, stack->block.resource.handle, step + 256 * position,
             is_cut ? NULL : stack->entries[position].instruction.bytes);
}

void uw_stack_schedule(struct uw_stack *stack) {
    if (!stack->is_scheduled && stack->has_loop) uw_inbox_post(&stack->block.source.job);
    stack->is_scheduled = true;
}

static bool fire(struct uw_source_state *source) {
    uw_lock();
    stack_of(source)->is_scheduled = false;
    uw_stack_execute(stack_of(source));
    bool is_freed = stack_of(source)->is_freed;
    uw_unlock();
    return !is_freed;
}

static void leave_loop(struct uw_source_state *source) {
    uw_lock();
    stack_of(source)->has_loop = false;
    uw_unlock();
    uw_inbox_retire(&source->job, uw_job_make_ready);
}

static void abort_stack(struct uw_stack *stack) {
    uw_stack_truncate(stack, 0, UW_STEP_CUT_BY_ABORT);
}

// Only its loop's thread may remove the source, so that is left to its next turn.
static void detach(void *object) {
    struct uw_stack *stack = object;
    abort_stack(stack);
    stack->is_freed = true;
    uw_stack_schedule(stack);
}

static void close_continuation(uint64_t handle) {
    uw_continuation_free((uw_continuation){handle});
}

static const struct uw_resource_kind kind = {
    .name = "continuation", .detach = detach, .close = close_continuation};

struct uw_stack *uw_stack_find(uint64_t handle) {
    return uw_resource_find(&kind, handle);
}

uw_continuation uw_continuation_new_at(uw_loop loop_handle, uw_origin origin) {
    static const struct uw_source_kind source_kind = {"continuation", fire, NULL, leave_loop,
                                                      uw_source_resource_let_go};
    enum { ZEROED = offsetof(struct uw_stack, entries) };
    struct uw_source_request request = {.loop = loop_handle, .callback = (uw_any_callback)fire};
    struct uw_loop_state *loop;
    if (uw_source_check(request, &loop)) return (uw_continuation){0};
    struct uw_source_resource *block =
        uw_resource_new(&kind, ZEROED, sizeof(struct uw_stack) - ZEROED, origin);
    if (uw_source_resource_attach(block, &source_kind, loop, request)) return (uw_continuation){0};
    stack_of(&block->source)->has_loop = true;
    return (uw_continuation){block->resource.handle};
}

uw_status uw_continuation_free(uw_continuation continuation) {
    struct uw_stack *stack = uw_resource_close(&kind, continuation.id);
    if (!stack) return uw_resource_refuse_free(&kind, continuation.id);
    uw_source_resource_let_go(&stack->block.source);
    return UW_OK;
}

uw_status uw_continuation_abort(uw_continuation continuation) {
    uw_lock();
    struct uw_stack *stack = uw_stack_find(continuation.id);
    if (stack) abort_stack(stack);
    uw_unlock();
    return stack ? UW_OK : UW_STALE_HANDLE;
}

static enum uw_continuation_state state_of(const struct uw_stack *stack) {
    if (stack->is_scheduled) return UW_CONTINUATION_READY;
    if (stack->blocked_on) return UW_CONTINUATION_SENDING;
    return stack->depth ? UW_CONTINUATION_WAITING : UW_CONTINUATION_IDLE;
}

uw_status uw_continuation_inspect(uw_continuation continuation, uw_continuation_info *info,
                                  uw_instruction *instructions) {
    if (!info) return UW_INVALID_ARGUMENT;
    *info = (uw_continuation_info){0};
    uw_lock();
    const struct uw_stack *stack = uw_stack_find(continuation.id);
    if (stack)
        *info = (uw_continuation_info){state_of(stack), stack->depth, stack->tops.words,
                                       stack->tops.capabilities, stack->undelivered};
    for (unsigned i = 0; stack && instructions && i < stack->depth; i++)
        instructions[i] = stack->entries[i].instruction;
    uw_unlock();
    return stack ? UW_OK : UW_STALE_HANDLE;
}
