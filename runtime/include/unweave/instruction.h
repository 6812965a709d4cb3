// A continuation's instructions, as bytes. program.h builds them for you, and docs/continuations.md has
// their layouts and rules.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct uw_instruction {
    uint8_t bytes[16];
} uw_instruction;

// The first byte. Values never change.
enum uw_opcode {
    UW_OPCODE_SEND = 1,
    UW_OPCODE_NB_SEND = 2,
    UW_OPCODE_FINALLY = 3,
    UW_OPCODE_EXCEPT = 4,
    UW_OPCODE_AWAIT = 5,
    UW_OPCODE_ACCEPT = 6,
    UW_OPCODE_AWAIT_LAST = 7,
    UW_OPCODE_ACCEPT_LAST = 8,
    UW_OPCODE_ALLOCATE = 9,
    UW_OPCODE_SET_STRING = 10,
    UW_OPCODE_SET_WORD = 11,
    UW_OPCODE_SET_CAPABILITY = 12,
    // These are found only on a stack, and are bad opcodes in a program.
    UW_OPCODE_DEALLOCATE = 0x81,
    UW_OPCODE_RESTORE_STRING = 0x82,
    UW_OPCODE_NOTHING = 0x83,
};

enum { UW_NO_INDEX = 0xff };

// Writes the instruction as a scenario spells it, such as "send c0 w1 c2 in". One that is not well formed
// comes out as "raw" and its bytes. With `on_stack` it is read as a stack holds it. Returns as uw_snprintf
// does; 96 bytes are always enough. Safe anywhere.
int uw_disassemble(char *buffer, size_t size, uw_instruction instruction, bool on_stack);
