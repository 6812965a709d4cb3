// A program's instruction as fields, by the "Encoding" section of docs/continuations.md.
#pragma once

#include <string.h>

#include <unweave/capability.h>
#include <unweave/instruction.h>

struct fields {
    uint8_t opcode;
    uint8_t slot;  // a send's target, an await's reply, what a Set fills, or SetString's `in`
    uint8_t other; // SetString's `out`, or SetCapability's place in the table
    uint8_t word_count, capability_count; // of the lists, or what Allocate adds
    uint8_t words[UW_MESSAGE_WORDS], capabilities[UW_MESSAGE_CAPABILITIES];
    bool shares_in, shares_out;
    uint64_t value;
};

static inline bool is_send(uint8_t opcode) {
    return opcode >= UW_OPCODE_SEND && opcode <= UW_OPCODE_EXCEPT;
}

static inline bool is_await(uint8_t opcode) {
    return opcode >= UW_OPCODE_AWAIT && opcode <= UW_OPCODE_ACCEPT_LAST;
}

// libFuzzer intercepts memcmp, which makes it slow.
static inline bool is_same_instruction(const uw_instruction *one, const uw_instruction *other) {
    uint64_t halves[4];
    memcpy(halves, one, sizeof *one);
    memcpy(halves + 2, other, sizeof *other);
    return halves[0] == halves[2] && halves[1] == halves[3];
}

uw_instruction encode(const struct fields *fields);

// UW_OK, UW_BAD_OPCODE or UW_INVALID_ARGUMENT.
uw_status decode(const uw_instruction *instruction, struct fields *fields);
