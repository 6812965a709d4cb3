#include "continuation/encoding.h"

static unsigned list_length(const uint8_t *list, unsigned room) {
    unsigned length = 0;
    while (length < room && list[length] != UW_NO_INDEX) length++;
    return length;
}

unsigned uw_word_count(const uw_instruction *instruction) {
    return list_length(instruction->bytes + UW_AT_WORDS, UW_MESSAGE_WORDS);
}

unsigned uw_capability_count(const uw_instruction *instruction) {
    return list_length(instruction->bytes + UW_AT_CAPABILITIES, UW_MESSAGE_CAPABILITIES);
}

uint8_t uw_signature_for(const uw_instruction *send) {
    return (uint8_t)(uw_word_count(send) % UW_MESSAGE_WORDS << 1 |
                     uw_capability_count(send) % UW_MESSAGE_CAPABILITIES << 4);
}

uint64_t uw_field_get(const uw_instruction *instruction, unsigned at, unsigned size) {
    uint64_t value = 0;
    while (size--) value = value << 8 | instruction->bytes[at + size];
    return value;
}

void uw_field_set(uw_instruction *instruction, unsigned at, unsigned size, uint64_t value) {
    for (unsigned i = 0; i < size; i++, value >>= 8) instruction->bytes[at + i] = (uint8_t)value;
}

static bool holds_only(const uw_instruction *instruction, unsigned from, unsigned to, uint8_t value) {
    while (from < to && instruction->bytes[from] == value) from++;
    return from == to;
}

static bool is_zero_from(const uw_instruction *instruction, unsigned from) {
    return holds_only(instruction, from, sizeof *instruction, 0);
}

static bool has_whole_lists(const uw_instruction *instruction) {
    return holds_only(instruction, UW_AT_CAPABILITIES + uw_capability_count(instruction), UW_AT_WORDS,
                      UW_NO_INDEX) &&
           holds_only(instruction, UW_AT_WORDS + uw_word_count(instruction), sizeof *instruction,
                      UW_NO_INDEX);
}

static uw_status verdict(bool is_well_formed) {
    return is_well_formed ? UW_OK : UW_INVALID_ARGUMENT;
}

uw_status uw_check_form(const uw_instruction *instruction, bool on_stack) {
    const uint8_t *bytes = instruction->bytes;
    unsigned opcode = uw_opcode_of(instruction);
    if (uw_is_send(opcode))
        return verdict(has_whole_lists(instruction) && !bytes[UW_AT_THIRD] &&
                       (bytes[UW_AT_SIGNATURE] & ~UW_SHARES_EITHER) == uw_signature_for(instruction));
    if (uw_is_await(opcode))
        return verdict(has_whole_lists(instruction) &&
                       (on_stack || holds_only(instruction, UW_AT_SECOND, UW_AT_CAPABILITIES, 0)));
    if (on_stack != (opcode >= UW_OPCODE_DEALLOCATE)) return UW_BAD_OPCODE;
    switch (opcode) {
    case UW_OPCODE_ALLOCATE:
    case UW_OPCODE_DEALLOCATE:
    case UW_OPCODE_SET_STRING:
    case UW_OPCODE_SET_CAPABILITY: return verdict(is_zero_from(instruction, UW_AT_THIRD));
    case UW_OPCODE_SET_WORD: return verdict(holds_only(instruction, UW_AT_SECOND, UW_AT_WORDS, 0));
    case UW_OPCODE_RESTORE_STRING:
    case UW_OPCODE_NOTHING: return verdict(is_zero_from(instruction, UW_AT_FIRST));
    default: return UW_BAD_OPCODE;
    }
}
