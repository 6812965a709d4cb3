#include "model/encoding.h"

uw_instruction encode(const struct fields *fields) {
    uw_instruction instruction = {{fields->opcode, fields->slot}};
    uint8_t *bytes = instruction.bytes;
    if (is_send(fields->opcode) || is_await(fields->opcode)) {
        for (int i = 0; i < UW_MESSAGE_CAPABILITIES; i++)
            bytes[4 + i] = i < fields->capability_count ? fields->capabilities[i] : UW_NO_INDEX;
        for (int i = 0; i < UW_MESSAGE_WORDS; i++)
            bytes[8 + i] = i < fields->word_count ? fields->words[i] : UW_NO_INDEX;
    }
    if (is_send(fields->opcode)) {
        bytes[1] = fields->word_count % 8 * 2 + fields->capability_count % 4 * 16 + fields->shares_in * 64 +
                   fields->shares_out * 128;
        bytes[2] = fields->slot;
    } else if (fields->opcode == UW_OPCODE_ALLOCATE) {
        bytes[1] = fields->word_count;
        bytes[2] = fields->capability_count;
    } else if (fields->opcode == UW_OPCODE_SET_STRING || fields->opcode == UW_OPCODE_SET_CAPABILITY) {
        bytes[2] = fields->other;
    } else if (fields->opcode == UW_OPCODE_SET_WORD) {
        for (int i = 0; i < 8; i++) bytes[8 + i] = fields->value >> 8 * i;
    }
    return instruction;
}

static uint8_t read_list(const uint8_t *bytes, uint8_t room, uint8_t *list) {
    uint8_t count = 0;
    for (; count < room && bytes[count] != UW_NO_INDEX; count++) list[count] = bytes[count];
    return count;
}

uw_status decode(const uw_instruction *instruction, struct fields *fields) {
    const uint8_t *bytes = instruction->bytes;
    *fields = (struct fields){.opcode = bytes[0], .slot = bytes[1], .other = bytes[2]};
    if (bytes[0] < UW_OPCODE_SEND || bytes[0] > UW_OPCODE_SET_CAPABILITY) return UW_BAD_OPCODE;
    if (is_send(bytes[0]) || is_await(bytes[0])) {
        fields->capability_count = read_list(bytes + 4, UW_MESSAGE_CAPABILITIES, fields->capabilities);
        fields->word_count = read_list(bytes + 8, UW_MESSAGE_WORDS, fields->words);
    }
    if (is_send(bytes[0])) {
        fields->slot = bytes[2];
        fields->shares_in = bytes[1] & 64;
        fields->shares_out = bytes[1] & 128;
    } else if (bytes[0] == UW_OPCODE_ALLOCATE) {
        fields->word_count = bytes[1];
        fields->capability_count = bytes[2];
    } else if (bytes[0] == UW_OPCODE_SET_WORD) {
        for (int i = 0; i < 8; i++) fields->value |= (uint64_t)bytes[8 + i] << 8 * i;
    }
    // Fields have one encoding, so whatever differs from it is not well formed.
    uw_instruction again = encode(fields);
    return is_same_instruction(&again, instruction) ? UW_OK : UW_INVALID_ARGUMENT;
}
