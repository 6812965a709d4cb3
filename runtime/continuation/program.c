// Steps are laid down from the end of `code_` backwards, which is the order for pushing. A mistake is
// encoded as an instruction that the load rejects, and a count stops one past what could ever fit.
#include <unweave/program.h>

#include "continuation/encoding.h"

enum { WORD = 0x100, CAPABILITY = 0x200, KIND_MASK = 0xff00, OUT_OF_ANY_FRAME = UW_NO_INDEX - 1 };

uw_slot uw_program_word(uw_program *program, uint64_t value) {
    unsigned index = program->word_count_;
    if (index < UW_WORD_SLOTS) program->words_[index] = value;
    if (index <= UW_WORD_SLOTS) program->word_count_++;
    return (uw_slot)(WORD | index);
}

uw_slot uw_program_capability(uw_program *program, uw_capability capability) {
    unsigned index = program->capability_count_;
    if (index < UW_CAPABILITY_SLOTS) program->capabilities_[index] = capability;
    if (index <= UW_CAPABILITY_SLOTS) program->capability_count_++;
    return (uw_slot)(CAPABILITY | index);
}

static uint8_t index_of(uw_slot slot, unsigned kind) {
    return (slot & KIND_MASK) == kind && (uint8_t)slot != UW_NO_INDEX ? (uint8_t)slot : OUT_OF_ANY_FRAME;
}

static uw_instruction *first_step(uw_program *program) {
    return program->code_ + sizeof program->code_ / sizeof *program->code_ - program->step_count_;
}

// With its Allocate, a program of UW_STACK_DEPTH steps is already too deep.
static void add_step(uw_program *program, uw_instruction step) {
    if (program->step_count_ == UW_STACK_DEPTH) return;
    program->step_count_++;
    *first_step(program) = step;
}

// `last` is 0, or one more capability. `*shared` gets the signature's bits for the strings.
static uw_instruction with_lists(enum uw_opcode opcode, uw_slots slots, uw_slot last, uint8_t *shared) {
    enum { COUNT = sizeof slots.slots_ / sizeof *slots.slots_ };
    uw_instruction step = {{(uint8_t)opcode}};
    unsigned words = 0, capabilities = 0;
    __builtin_memset(step.bytes + UW_AT_CAPABILITIES, UW_NO_INDEX,
                     UW_MESSAGE_CAPABILITIES + UW_MESSAGE_WORDS);
    for (unsigned i = 0; i <= COUNT; i++) {
        uw_slot slot = i < COUNT ? slots.slots_[i] : last;
        bool is_word = (slot & KIND_MASK) == WORD;
        if (!slot) continue;
        if (slot == UW_IN_STRING || slot == UW_OUT_STRING)
            *shared |= UW_SHARES_IN << (slot - UW_IN_STRING);
        else if (is_word ? words == UW_MESSAGE_WORDS : capabilities == UW_MESSAGE_CAPABILITIES)
            step.bytes[UW_AT_THIRD] = 1; // not well formed
        else if (is_word)
            step.bytes[UW_AT_WORDS + words++] = index_of(slot, WORD);
        else
            step.bytes[UW_AT_CAPABILITIES + capabilities++] = index_of(slot, CAPABILITY);
    }
    return step;
}

static void add_send(uw_program *program, enum uw_opcode opcode, uw_slot target, uw_slots message,
                     uw_slot last) {
    uint8_t shared = 0;
    uw_instruction send = with_lists(opcode, message, last, &shared);
    send.bytes[UW_AT_SIGNATURE] = uw_signature_for(&send) | shared;
    send.bytes[UW_AT_TARGET] = index_of(target, CAPABILITY);
    add_step(program, send);
}

static void add_await(uw_program *program, enum uw_opcode opcode, uw_slot reply, uw_slots into) {
    uint8_t shared = 0;
    uw_instruction await = with_lists(opcode, into, 0, &shared);
    await.bytes[UW_AT_FIRST] = index_of(reply, CAPABILITY);
    await.bytes[UW_AT_SECOND] = shared; // an await takes no strings, so this is well formed only if it is 0
    add_step(program, await);
}

void uw_program_send(uw_program *program, uw_slot target, uw_slots message) {
    add_send(program, UW_OPCODE_SEND, target, message, 0);
}

void uw_program_nb_send(uw_program *program, uw_slot target, uw_slots message) {
    add_send(program, UW_OPCODE_NB_SEND, target, message, 0);
}

void uw_program_finally(uw_program *program, uw_slot target, uw_slots message) {
    add_send(program, UW_OPCODE_FINALLY, target, message, 0);
}

void uw_program_except(uw_program *program, uw_slot target, uw_slots message) {
    add_send(program, UW_OPCODE_EXCEPT, target, message, 0);
}

void uw_program_await(uw_program *program, uw_slot reply, uw_slots into) {
    add_await(program, UW_OPCODE_AWAIT, reply, into);
}

void uw_program_accept(uw_program *program, uw_slot reply, uw_slots into) {
    add_await(program, UW_OPCODE_ACCEPT, reply, into);
}

void uw_program_await_last(uw_program *program, uw_slot reply, uw_slots into) {
    add_await(program, UW_OPCODE_AWAIT_LAST, reply, into);
}

void uw_program_accept_last(uw_program *program, uw_slot reply, uw_slots into) {
    add_await(program, UW_OPCODE_ACCEPT_LAST, reply, into);
}

void uw_program_call(uw_program *program, uw_slot target, uw_slots message, uw_slots into) {
    uw_slot reply = uw_program_capability(program, UW_NULL_CAPABILITY);
    add_send(program, UW_OPCODE_SEND, target, message, reply);
    uw_program_await(program, reply, into);
}

void uw_program_lend(uw_program *program, uw_slot in, uw_slot out) {
    add_step(program, (uw_instruction){{UW_OPCODE_SET_STRING, in ? index_of(in, CAPABILITY) : UW_NO_INDEX,
                                        out ? index_of(out, CAPABILITY) : UW_NO_INDEX}});
}

// A slot starts zeroed, so only the others need a Set.
uw_code uw_program_code(uw_program *program) {
    uw_instruction *first = first_step(program), *end = first + program->step_count_;
    for (uint8_t i = 0; i < program->word_count_ && i < UW_WORD_SLOTS; i++) {
        if (!program->words_[i]) continue;
        *--first = (uw_instruction){{UW_OPCODE_SET_WORD, i}};
        uw_field_set(first, UW_AT_WORDS, sizeof(uint64_t), program->words_[i]);
    }
    for (uint8_t i = 0; i < program->capability_count_ && i < UW_CAPABILITY_SLOTS; i++)
        if (!uw_capability_equal(program->capabilities_[i], UW_NULL_CAPABILITY))
            *--first = (uw_instruction){{UW_OPCODE_SET_CAPABILITY, i, i}};
    *--first = (uw_instruction){{UW_OPCODE_ALLOCATE, program->word_count_, program->capability_count_}};
    return (uw_code){first, (size_t)(end - first), program->capabilities_, UW_CAPABILITY_SLOTS};
}
