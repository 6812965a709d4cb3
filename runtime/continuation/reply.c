// Reply capabilities, and what an await does with a message. A payload is a version above a position.
#include "continuation/seal.h"
#include "continuation/stack.h"

enum { POSITION_BITS = 8, VERSION_BYTES = UW_VERSION_BITS / 8 };

static uint64_t payload_for(const struct uw_stack *stack, unsigned position) {
    const struct uw_entry *entry = &stack->entries[position];
    uint64_t version = (uint64_t)entry->epoch << UW_VERSION_BITS |
                       uw_field_get(&entry->instruction, UW_AT_FIRST, VERSION_BYTES);
    return version << POSITION_BITS | position;
}

uw_capability uw_reply_issue(struct uw_stack *stack, unsigned position) {
    struct uw_entry *entry = &stack->entries[position];
    uw_field_set(&entry->instruction, UW_AT_FIRST, VERSION_BYTES, stack->next_version);
    entry->epoch = (uint32_t)(stack->next_version++ >> UW_VERSION_BITS);
    return uw_seal(UW_KIND_REPLY, stack->block.resource.handle, payload_for(stack, position));
}

uw_status uw_reply_find(uw_capability capability, struct uw_reply *reply) {
    uw_status status = uw_unseal(capability, 1 << UW_KIND_REPLY);
    if (status) return status;
    struct uw_stack *stack = reply->stack = uw_stack_find(capability.object_);
    unsigned position = reply->position = capability.payload_ % (1 << POSITION_BITS);
    bool works = stack && position < stack->depth &&
                 uw_is_await(uw_opcode_of(&stack->entries[position].instruction)) &&
                 payload_for(stack, position) == capability.payload_;
    return works ? UW_OK : UW_STALE_CAPABILITY;
}

static void fill_slots(struct uw_slot_values *slots, const uw_instruction *await, const uw_message *message) {
    for (unsigned i = 0, count = uw_word_count(await); i < count; i++)
        slots->words[await->bytes[UW_AT_WORDS + i]] = message->words[i];
    for (unsigned i = 0, count = uw_capability_count(await); i < count; i++)
        slots->capabilities[await->bytes[UW_AT_CAPABILITIES + i]] = message->capabilities[i];
}

// What lies past the message's counts is zeroed.
void uw_reply_receive(struct uw_reply reply, const uw_message *message, struct uw_truncations *truncations) {
    struct uw_stack *stack = reply.stack;
    uw_instruction *await = &stack->entries[reply.position].instruction;
    unsigned opcode = uw_opcode_of(await);
    bool is_on_top = reply.position + 1 == stack->depth;
    uw_stack_trace(stack, UW_STEP_RECEIVE, reply.position);
    if (opcode == UW_OPCODE_AWAIT)
        uw_truncation_begin(stack, reply.position, UW_STEP_CUT_BY_REPLY, truncations);
    fill_slots(&stack->slots, await, message);
    if (opcode == UW_OPCODE_ACCEPT) *await = (uw_instruction){{UW_OPCODE_NOTHING}};
    if (opcode == UW_OPCODE_AWAIT_LAST) await->bytes[0] = UW_OPCODE_ACCEPT_LAST;
    if (opcode == UW_OPCODE_AWAIT || (is_on_top && opcode != UW_OPCODE_ACCEPT_LAST)) uw_stack_schedule(stack);
}
