// The two layouts that have lists, and the rest:
//
//   byte     0        1           2        3    4 .. 7         8 .. 15
//   send     opcode   signature   target   0    capabilities   words
//   await    opcode   version, or reply slot    capabilities   words
#pragma once

#include <unweave/capability.h>
#include <unweave/instruction.h>

enum { UW_AT_FIRST = 1, UW_AT_SECOND = 2, UW_AT_THIRD = 3, UW_AT_CAPABILITIES = 4, UW_AT_WORDS = 8 };
enum { UW_AT_SIGNATURE = UW_AT_FIRST, UW_AT_TARGET = UW_AT_SECOND, UW_VERSION_BITS = 24 };

// The two strings, by the order in which SetString and a signature have them.
enum uw_direction { UW_IN, UW_OUT, UW_DIRECTIONS };
enum { UW_SHARES_IN = 1 << 6, UW_SHARES_EITHER = 3 << 6 };

static inline unsigned uw_opcode_of(const uw_instruction *instruction) {
    return instruction->bytes[0];
}

static inline bool uw_is_send(unsigned opcode) {
    return opcode >= UW_OPCODE_SEND && opcode <= UW_OPCODE_EXCEPT;
}

static inline bool uw_is_cleanup(unsigned opcode) {
    return opcode == UW_OPCODE_FINALLY || opcode == UW_OPCODE_EXCEPT;
}

static inline bool uw_is_await(unsigned opcode) {
    return opcode >= UW_OPCODE_AWAIT && opcode <= UW_OPCODE_ACCEPT_LAST;
}

static inline bool uw_shares(const uw_instruction *send, enum uw_direction direction) {
    return send->bytes[UW_AT_SIGNATURE] & UW_SHARES_IN << direction;
}

unsigned uw_word_count(const uw_instruction *instruction);
unsigned uw_capability_count(const uw_instruction *instruction);

// For a send's lists as they are, with no strings.
uint8_t uw_signature_for(const uw_instruction *send);

// The little-endian number in `size` bytes from `at`.
uint64_t uw_field_get(const uw_instruction *instruction, unsigned at, unsigned size);
void uw_field_set(uw_instruction *instruction, unsigned at, unsigned size, uint64_t value);

// UW_OK, UW_BAD_OPCODE or UW_INVALID_ARGUMENT, for an instruction in a program or on a stack.
uw_status uw_check_form(const uw_instruction *instruction, bool on_stack);
