// Popping instructions: in execution, and in truncation.
#include "continuation/lending.h"
#include "continuation/mailbox.h"

void uw_stack_compose(struct uw_stack *stack, const uw_instruction *send, const struct uw_slot_values *slots,
                      bool maps, uw_message *message) {
    *message = (uw_message){.word_count = (uint8_t)uw_word_count(send),
                            .capability_count = (uint8_t)uw_capability_count(send)};
    for (unsigned i = 0; i < message->word_count; i++)
        message->words[i] = slots->words[send->bytes[UW_AT_WORDS + i]];
    for (unsigned i = 0; i < message->capability_count; i++)
        message->capabilities[i] = slots->capabilities[send->bytes[UW_AT_CAPABILITIES + i]];
    if (!maps) return;
    if (uw_shares(send, UW_IN))
        message->in = uw_lending_map(stack->strings[UW_IN], UW_IN, stack->block.resource.handle);
    if (uw_shares(send, UW_OUT))
        message->out = uw_lending_map(stack->strings[UW_OUT], UW_OUT, stack->block.resource.handle);
}

// The send has been popped, and its reservation ended. It never blocks.
static void send_now(struct uw_stack *stack, unsigned position, bool is_cut,
                     struct uw_truncations *truncations) {
    const struct uw_entry *entry = &stack->entries[position];
    const struct uw_slot_values *slots = is_cut ? &stack->before : &stack->slots;
    uw_capability target = slots->capabilities[entry->instruction.bytes[UW_AT_TARGET]];
    struct uw_mailbox *mailbox;
    struct uw_reply reply = {0};
    uw_message message;
    bool is_taken = uw_mailbox_find(target, &mailbox)
                        ? !uw_reply_find(target, &reply)
                        : entry->reserved_at == target.object_ || uw_mailbox_is_ready(mailbox);
    if (!is_taken) {
        uw_stack_trace(stack, is_cut ? UW_STEP_CLEAN_UP_UNDELIVERED : UW_STEP_UNDELIVERED, position);
        stack->undelivered++;
        return;
    }
    uw_stack_trace(stack, is_cut ? UW_STEP_CLEAN_UP : UW_STEP_EXECUTE, position);
    uw_stack_compose(stack, &entry->instruction, slots, mailbox,
                     mailbox ? uw_mailbox_add(mailbox) : &message);
    if (!mailbox) uw_reply_receive(reply, &message, truncations);
}

// Does what the entry at `position`, which is no longer on the stack, does as it goes.
static void pop(struct uw_stack *stack, unsigned position, bool is_cut, struct uw_truncations *truncations) {
    const struct uw_entry *entry = &stack->entries[position];
    unsigned opcode = uw_opcode_of(&entry->instruction);
    if (uw_is_cleanup(opcode)) uw_mailbox_end_reservation(entry->reserved_at);
    if (is_cut ? uw_is_cleanup(opcode) : uw_is_send(opcode) && opcode != UW_OPCODE_EXCEPT) {
        send_now(stack, position, is_cut, truncations);
        return;
    }
    uw_stack_trace(stack, is_cut ? UW_STEP_DROP : UW_STEP_EXECUTE, position);
    if (opcode == UW_OPCODE_DEALLOCATE)
        stack->tops =
            (struct uw_tops){entry->instruction.bytes[UW_AT_FIRST], entry->instruction.bytes[UW_AT_SECOND]};
    for (unsigned direction = 0; opcode == UW_OPCODE_RESTORE_STRING && direction < UW_DIRECTIONS;
         direction++) {
        uw_lending_revoke(stack->strings[direction], stack->block.resource.handle);
        stack->strings[direction] = entry->previous[direction];
    }
}

// Only a cleanup reads the copy, and only a cleanup can extend a truncation.
static void keep_slots_for_cleanups(struct uw_stack *stack, unsigned depth) {
    while (depth < stack->depth && !uw_is_cleanup(uw_opcode_of(&stack->entries[depth].instruction))) depth++;
    if (depth == stack->depth) return;
    __builtin_memcpy(stack->before.words, stack->slots.words, stack->tops.words * sizeof(uint64_t));
    __builtin_memcpy(stack->before.capabilities, stack->slots.capabilities,
                     stack->tops.capabilities * sizeof(uw_capability));
}

void uw_truncation_begin(struct uw_stack *stack, unsigned depth, enum uw_trace_step cause,
                         struct uw_truncations *truncations) {
    uw_stack_trace(stack, cause, depth);
    uw_mailbox_leave_queue(stack);
    if (!stack->is_truncating) {
        keep_slots_for_cleanups(stack, depth);
        stack->is_truncating = true;
        stack->executing_depth = stack->depth;
        stack->interrupted = truncations->innermost;
        truncations->innermost = stack;
    }
    stack->depth = depth;
}

void uw_truncations_finish(struct uw_truncations *truncations) {
    for (struct uw_stack *stack; (stack = truncations->innermost);) {
        if (stack->executing_depth > stack->depth) {
            pop(stack, --stack->executing_depth, true, truncations);
        } else {
            stack->is_truncating = false;
            truncations->innermost = stack->interrupted;
        }
    }
}

void uw_stack_truncate(struct uw_stack *stack, unsigned depth, enum uw_trace_step cause) {
    struct uw_truncations truncations = {0};
    if (depth < stack->depth) uw_truncation_begin(stack, depth, cause, &truncations);
    uw_truncations_finish(&truncations);
}

// Nothing pushes, so this is bounded by the depth.
void uw_stack_execute(struct uw_stack *stack) {
    while (stack->depth && !stack->blocked_on) {
        const uw_instruction *top = &stack->entries[stack->depth - 1].instruction;
        unsigned opcode = uw_opcode_of(top);
        struct uw_mailbox *mailbox;
        if (uw_is_await(opcode) && opcode != UW_OPCODE_ACCEPT_LAST) {
            uw_stack_trace(stack, UW_STEP_WAIT, stack->depth - 1);
            return;
        }
        if (opcode == UW_OPCODE_SEND &&
            !uw_mailbox_find(stack->slots.capabilities[top->bytes[UW_AT_TARGET]], &mailbox) &&
            !uw_mailbox_is_ready(mailbox)) {
            uw_stack_trace(stack, UW_STEP_BLOCK, stack->depth - 1);
            uw_mailbox_join_queue(mailbox, stack);
            return;
        }
        struct uw_truncations truncations = {0};
        pop(stack, --stack->depth, false, &truncations);
        uw_truncations_finish(&truncations);
    }
}
