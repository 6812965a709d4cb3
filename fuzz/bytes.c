// Raw instruction bytes against the reference model, and through the disassembler.
#include <string.h>

#include "story/require.h"
#include "story/target.h"
#include "story/text.h"

static void check_spelling(uw_instruction instruction, const char *text) {
    static char wanted[2 * TEXT_BYTES];
    static FILE *file;
    if (!file) file = fmemopen(wanted, sizeof wanted, "w");
    REQUIRE(file, "no memory");
    rewind(file);
    write_instruction(file, &instruction);
    fputc('\0', file);
    fflush(file);
    REQUIRE(!strcmp(text, wanted), "uw_disassemble gives `%s`, not `%s`", text, wanted);
}

static void disassemble(uw_instruction instruction, bool on_stack) {
    static char text[TEXT_BYTES], short_text[TEXT_BYTES];
    int length = uw_disassemble(text, sizeof text, instruction, on_stack);
    REQUIRE(length > 0 && length < TEXT_BYTES && strlen(text) == (size_t)length, "`%s` is cut short", text);
    if (!on_stack) check_spelling(instruction, text);

    // This buffer ends where its array does, so that ASan sees a write past it.
    size_t room = 1 + instruction.bytes[15] % length;
    char *buffer = short_text + TEXT_BYTES - room;
    REQUIRE(uw_disassemble(buffer, room, instruction, on_stack) == length && strlen(buffer) == room - 1 &&
                !memcmp(buffer, text, room - 1),
            "`%s` is not the start of `%s`", buffer, text);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    try_input(bytes, size, RAW);
    // Moves are four bytes long, so an instruction may begin at any multiple of that.
    for (size_t at = 0; at + sizeof(uw_instruction) <= size; at += 4) {
        uw_instruction instruction;
        memcpy(&instruction, bytes + at, sizeof instruction);
        disassemble(instruction, false);
        disassemble(instruction, true);
    }
    return 0;
}
