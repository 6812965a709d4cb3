// A program is checked whole, and only then pushed.
#include "base/lock.h"
#include "continuation/lending.h"
#include "continuation/mailbox.h"
#include "continuation/seal.h"

// What a capability slot would hold: an index in the code's table, or one of these.
enum { HOLDS_NULL = -1, HOLDS_REPLY = -2 };

// The continuation as the instructions so far would leave it.
struct rehearsal {
    uw_code code;
    unsigned depth;
    struct uw_tops base, frame;
    int16_t holds[UW_CAPABILITY_SLOTS];
    bool has_string[UW_DIRECTIONS];
    unsigned cleanup_count;
    uint64_t reservations[UW_STACK_DEPTH]; // one for each cleanup
};

// A reply capability that does not exist yet is stood in for by one to no continuation.
static uw_capability held_in(const struct rehearsal *rehearsal, unsigned slot) {
    int index = rehearsal->holds[slot];
    if (index >= 0) return rehearsal->code.capabilities[index];
    return index == HOLDS_REPLY ? uw_seal(UW_KIND_REPLY, 0, 0) : UW_NULL_CAPABILITY;
}

static bool lists_are_in_frame(const struct rehearsal *rehearsal, const uw_instruction *instruction) {
    for (unsigned i = 0, count = uw_word_count(instruction); i < count; i++)
        if (instruction->bytes[UW_AT_WORDS + i] >= rehearsal->frame.words) return false;
    for (unsigned i = 0, count = uw_capability_count(instruction); i < count; i++)
        if (instruction->bytes[UW_AT_CAPABILITIES + i] >= rehearsal->frame.capabilities) return false;
    return true;
}

static bool is_in_frame(const struct rehearsal *rehearsal, const uw_instruction *instruction) {
    unsigned opcode = uw_opcode_of(instruction), first = instruction->bytes[UW_AT_FIRST],
             second = instruction->bytes[UW_AT_SECOND], capabilities = rehearsal->frame.capabilities;
    if (uw_is_send(opcode))
        return second < capabilities && lists_are_in_frame(rehearsal, instruction) &&
               (!uw_shares(instruction, UW_IN) || rehearsal->has_string[UW_IN]) &&
               (!uw_shares(instruction, UW_OUT) || rehearsal->has_string[UW_OUT]);
    if (uw_is_await(opcode)) return first < capabilities && lists_are_in_frame(rehearsal, instruction);
    if (opcode == UW_OPCODE_SET_STRING)
        return (first == UW_NO_INDEX || first < capabilities) &&
               (second == UW_NO_INDEX || second < capabilities);
    if (opcode == UW_OPCODE_SET_WORD) return first < rehearsal->frame.words;
    return opcode == UW_OPCODE_ALLOCATE ||
           (first < capabilities && second < rehearsal->code.capability_count);
}

static uw_status rehearse_allocate(struct rehearsal *rehearsal, unsigned words, unsigned capabilities) {
    struct uw_tops *frame = &rehearsal->frame;
    if (rehearsal->base.words + frame->words + words > UW_WORD_SLOTS ||
        rehearsal->base.capabilities + frame->capabilities + capabilities > UW_CAPABILITY_SLOTS)
        return UW_NO_SLOTS;
    frame->words += words;
    while (capabilities--) rehearsal->holds[frame->capabilities++] = HOLDS_NULL;
    return UW_OK;
}

static uw_status rehearse_strings(struct rehearsal *rehearsal, const uint8_t slots[UW_DIRECTIONS]) {
    for (enum uw_direction direction = UW_IN; direction < UW_DIRECTIONS; direction++) {
        rehearsal->has_string[direction] = slots[direction] != UW_NO_INDEX;
        if (!rehearsal->has_string[direction]) continue;
        uw_status status = uw_lending_check(held_in(rehearsal, slots[direction]), direction);
        if (status) return status;
    }
    return UW_OK;
}

static uw_status rehearse(struct rehearsal *rehearsal, const uw_instruction *instruction) {
    uw_status status = uw_check_form(instruction, false);
    if (status) return status;
    if (!is_in_frame(rehearsal, instruction)) return UW_BAD_INDEX;
    unsigned opcode = uw_opcode_of(instruction), first = instruction->bytes[UW_AT_FIRST],
             second = instruction->bytes[UW_AT_SECOND];
    if (opcode == UW_OPCODE_SET_CAPABILITY) rehearsal->holds[first] = (int16_t)second;
    if (opcode == UW_OPCODE_SET_CAPABILITY || opcode == UW_OPCODE_SET_WORD) return UW_OK;
    if (rehearsal->depth++ == UW_STACK_DEPTH) return UW_STACK_FULL;
    if (opcode == UW_OPCODE_ALLOCATE) return rehearse_allocate(rehearsal, first, second);
    if (opcode == UW_OPCODE_SET_STRING) return rehearse_strings(rehearsal, instruction->bytes + UW_AT_FIRST);
    if (uw_is_await(opcode)) rehearsal->holds[first] = HOLDS_REPLY;
    if (!uw_is_cleanup(opcode)) return UW_OK;
    return uw_mailbox_reserve(held_in(rehearsal, second),
                              &rehearsal->reservations[rehearsal->cleanup_count++]);
}

// The slot tops once the stack is down to `depth`.
static struct uw_tops tops_at(const struct uw_stack *stack, unsigned depth) {
    for (; depth < stack->depth; depth++) {
        const uint8_t *bytes = stack->entries[depth].instruction.bytes;
        if (bytes[0] == UW_OPCODE_DEALLOCATE)
            return (struct uw_tops){bytes[UW_AT_FIRST], bytes[UW_AT_SECOND]};
    }
    return stack->tops;
}

static void make_absolute(uw_instruction *instruction, struct uw_tops base) {
    for (unsigned i = uw_word_count(instruction); i--;) instruction->bytes[UW_AT_WORDS + i] += base.words;
    for (unsigned i = uw_capability_count(instruction); i--;)
        instruction->bytes[UW_AT_CAPABILITIES + i] += base.capabilities;
}

// The slots are cleared, since they still hold what an earlier program left.
static void allocate(struct uw_stack *stack, struct uw_entry *entry, unsigned words, unsigned capabilities) {
    entry->instruction = (uw_instruction){
        {UW_OPCODE_DEALLOCATE, (uint8_t)stack->tops.words, (uint8_t)stack->tops.capabilities}};
    while (words--) stack->slots.words[stack->tops.words++] = 0;
    while (capabilities--) stack->slots.capabilities[stack->tops.capabilities++] = UW_NULL_CAPABILITY;
}

static void set_strings(struct uw_stack *stack, struct uw_entry *entry, const uint8_t slots[UW_DIRECTIONS],
                        const uw_capability *frame) {
    entry->instruction = (uw_instruction){{UW_OPCODE_RESTORE_STRING}};
    for (unsigned direction = 0; direction < UW_DIRECTIONS; direction++) {
        entry->previous[direction] = stack->strings[direction];
        stack->strings[direction] =
            slots[direction] == UW_NO_INDEX ? UW_NULL_CAPABILITY : frame[slots[direction]];
    }
}

// `*reservation` is that of the next cleanup.
static void push(struct uw_stack *stack, const struct rehearsal *rehearsal, const uw_instruction *instruction,
                 const uint64_t **reservation) {
    struct uw_tops base = rehearsal->base;
    uw_capability *frame = stack->slots.capabilities + base.capabilities;
    unsigned opcode = uw_opcode_of(instruction), first = instruction->bytes[UW_AT_FIRST],
             second = instruction->bytes[UW_AT_SECOND];
    if (opcode == UW_OPCODE_SET_WORD)
        stack->slots.words[base.words + first] = uw_field_get(instruction, UW_AT_WORDS, sizeof(uint64_t));
    if (opcode == UW_OPCODE_SET_CAPABILITY) frame[first] = rehearsal->code.capabilities[second];
    if (opcode == UW_OPCODE_SET_WORD || opcode == UW_OPCODE_SET_CAPABILITY) return;
    unsigned position = stack->depth++;
    struct uw_entry *entry = &stack->entries[position];
    if (opcode == UW_OPCODE_ALLOCATE) {
        allocate(stack, entry, first, second);
    } else if (opcode == UW_OPCODE_SET_STRING) {
        set_strings(stack, entry, instruction->bytes + UW_AT_FIRST, frame);
    } else {
        entry->instruction = *instruction;
        make_absolute(&entry->instruction, base);
    }
    if (uw_is_await(opcode)) frame[first] = uw_reply_issue(stack, position);
    if (uw_is_send(opcode)) {
        entry->instruction.bytes[UW_AT_TARGET] += base.capabilities;
        entry->reserved_at = uw_is_cleanup(opcode) ? *(*reservation)++ : 0;
    }
    uw_stack_trace(stack, UW_STEP_PUSH, position);
}

// On top of `depth` entries. `through` is the capability for the last of them, or NULL for the owner.
static uw_status load(struct uw_stack *stack, unsigned depth, uw_code code, const uw_capability *through) {
    if ((code.instruction_count && !code.instructions) || (code.capability_count && !code.capabilities))
        return UW_INVALID_ARGUMENT;
    struct rehearsal rehearsal = {.code = code, .depth = depth, .base = tops_at(stack, depth)};
    uw_status status = UW_OK;
    for (size_t i = 0; i < code.instruction_count && !status; i++)
        status = rehearse(&rehearsal, &code.instructions[i]);
    if (!status && through) {
        uw_stack_truncate(stack, depth, UW_STEP_CUT_BY_PROGRAM);
        if (uw_reply_find(*through, &(struct uw_reply){0})) status = UW_CANCELLED;
    }
    if (status) {
        while (rehearsal.cleanup_count)
            uw_mailbox_end_reservation(rehearsal.reservations[--rehearsal.cleanup_count]);
        return status;
    }
    uw_mailbox_leave_queue(stack);
    const uint64_t *reservation = rehearsal.reservations;
    for (size_t i = 0; i < code.instruction_count; i++)
        push(stack, &rehearsal, &code.instructions[i], &reservation);
    uw_stack_schedule(stack);
    return UW_OK;
}

uw_status uw_continuation_load(uw_continuation continuation, uw_code code) {
    uw_lock();
    struct uw_stack *stack = uw_stack_find(continuation.id);
    uw_status status = stack ? load(stack, stack->depth, code, NULL) : UW_STALE_HANDLE;
    uw_unlock();
    return status;
}

uw_status uw_reply_load(uw_capability capability, uw_code code) {
    struct uw_reply reply;
    uw_lock();
    uw_status status = uw_reply_find(capability, &reply);
    if (!status) status = load(reply.stack, reply.position + 1, code, &capability);
    uw_unlock();
    return status;
}
