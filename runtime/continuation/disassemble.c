#include "base/format.h"
#include "continuation/encoding.h"

static void add_lists(struct uw_sink *sink, const uw_instruction *instruction) {
    for (unsigned i = 0; i < uw_word_count(instruction); i++)
        uw_sink_print(sink, " w%u", instruction->bytes[UW_AT_WORDS + i]);
    for (unsigned i = 0; i < uw_capability_count(instruction); i++)
        uw_sink_print(sink, " c%u", instruction->bytes[UW_AT_CAPABILITIES + i]);
}

static void add_instruction(struct uw_sink *sink, const uw_instruction *instruction, bool on_stack) {
    static const char *const names[] = {"",      "send",   "nb-send",    "finally",    "except",
                                        "await", "accept", "await-last", "accept-last"};
    unsigned opcode = uw_opcode_of(instruction), first = instruction->bytes[UW_AT_FIRST],
             second = instruction->bytes[UW_AT_SECOND];
    if (uw_is_send(opcode)) {
        uw_sink_print(sink, "%s c%u", names[opcode], second);
        add_lists(sink, instruction);
        uw_sink_print(sink, "%s%s", uw_shares(instruction, UW_IN) ? " in" : "",
                      uw_shares(instruction, UW_OUT) ? " out" : "");
    } else if (uw_is_await(opcode)) {
        uw_sink_print(sink, "%s %c%u", names[opcode], on_stack ? 'v' : 'c',
                      (unsigned)uw_field_get(instruction, UW_AT_FIRST, UW_VERSION_BITS / 8));
        add_lists(sink, instruction);
    } else if (opcode == UW_OPCODE_ALLOCATE || opcode == UW_OPCODE_DEALLOCATE) {
        uw_sink_print(sink, "%s %u word%s %u capabilit%s", on_stack ? "deallocate to" : "allocate", first,
                      first == 1 ? "" : "s", second, second == 1 ? "y" : "ies");
    } else if (opcode == UW_OPCODE_SET_STRING) {
        uw_sink_print(sink, "set-string");
        if (first != UW_NO_INDEX) uw_sink_print(sink, " in c%u", first);
        if (second != UW_NO_INDEX) uw_sink_print(sink, " out c%u", second);
    } else if (opcode == UW_OPCODE_SET_WORD) {
        uw_sink_print(sink, "set w%u %llu", first,
                      (unsigned long long)uw_field_get(instruction, UW_AT_WORDS, sizeof(uint64_t)));
    } else if (opcode == UW_OPCODE_SET_CAPABILITY) {
        uw_sink_print(sink, "set c%u #%u", first, second);
    } else {
        uw_sink_print(sink, "%s", opcode == UW_OPCODE_NOTHING ? "nothing" : "restore-string");
    }
}

int uw_disassemble(char *buffer, size_t size, uw_instruction instruction, bool on_stack) {
    struct uw_sink sink = {.buffer = buffer, .capacity = buffer && size ? size - 1 : 0};
    if (uw_check_form(&instruction, on_stack)) {
        uw_sink_print(&sink, "raw ");
        for (size_t i = 0; i < sizeof instruction; i++) uw_sink_print(&sink, "%02x", instruction.bytes[i]);
    } else {
        add_instruction(&sink, &instruction, on_stack);
    }
    if (buffer && size) buffer[sink.used] = '\0';
    return (int)sink.total;
}
