#include "scenario/story_instruction.h"

#include <string.h>

#include <unweave/capability.h>

#include "scenario/words.h"

// As docs/continuations.md lays them out.
enum { CAPABILITY_LIST = 4, WORD_LIST = 8, VALUE = 8 };
enum { WORD_COUNT_SHIFT = 1, CAPABILITY_COUNT_SHIFT = 4, SHARES_IN = 0x40, SHARES_OUT = 0x80 };

#define SENDS_AND_AWAITS \
    "send", "nb-send", "finally", "except", "await", "accept", "await-last", "accept-last"

// In the order of their opcodes, from 1. `table` is here only to be suggested.
enum { SET = UW_OPCODE_SET_WORD, RAW };
static const char *const mnemonics[] = {SENDS_AND_AWAITS, "allocate", "set-string", "set", "raw",
                                        "table",          NULL};

static bool sees_slot(const struct cursor *cursor, char kind) {
    return *cursor->next && g_ascii_tolower(**cursor->next) == kind;
}

static bool take_slot(struct cursor *cursor, char kind, uint8_t *slot) {
    const char *word;
    guint64 index;
    if (!cursor_word(cursor, &word)) return false;
    if (g_ascii_tolower(*word) != kind ||
        !g_ascii_string_to_unsigned(word + 1, 10, 0, UW_NO_INDEX - 1, &index, NULL))
        return complain(cursor->error, "'%.80s' is not a slot from %c0 to %c%d; write `%s`", word, kind, kind,
                        UW_NO_INDEX - 1, cursor->form);
    *slot = (uint8_t)index;
    return true;
}

struct counts {
    unsigned words, capabilities;
};

static bool take_lists(struct cursor *cursor, uint8_t *bytes, struct counts *counts) {
    memset(bytes + CAPABILITY_LIST, UW_NO_INDEX, UW_MESSAGE_CAPABILITIES + UW_MESSAGE_WORDS);
    while (sees_slot(cursor, 'w') || sees_slot(cursor, 'c')) {
        bool is_word = sees_slot(cursor, 'w');
        unsigned *count = is_word ? &counts->words : &counts->capabilities;
        unsigned most = is_word ? UW_MESSAGE_WORDS : UW_MESSAGE_CAPABILITIES;
        if (*count == most)
            return complain(cursor->error, "a message has at most %u %s", most,
                            is_word ? "words" : "capabilities");
        if (!take_slot(cursor, is_word ? 'w' : 'c',
                       &bytes[(is_word ? WORD_LIST : CAPABILITY_LIST) + (*count)++]))
            return false;
    }
    return true;
}

static bool take_send(struct cursor *cursor, uint8_t *bytes) {
    struct counts counts = {0};
    cursor->form = "send|nb-send|finally|except cTARGET SLOT... [in] [out]";
    if (!take_slot(cursor, 'c', &bytes[2]) || !take_lists(cursor, bytes, &counts)) return false;
    bytes[1] = (uint8_t)(counts.words % UW_MESSAGE_WORDS << WORD_COUNT_SHIFT |
                         counts.capabilities % UW_MESSAGE_CAPABILITIES << CAPABILITY_COUNT_SHIFT);
    if (cursor_skip(cursor, "in")) bytes[1] |= SHARES_IN;
    if (cursor_skip(cursor, "out")) bytes[1] |= SHARES_OUT;
    return true;
}

static bool take_await(struct cursor *cursor, uint8_t *bytes) {
    struct counts counts = {0};
    cursor->form = "await|accept|await-last|accept-last cREPLY SLOT...";
    return take_slot(cursor, 'c', &bytes[1]) && take_lists(cursor, bytes, &counts);
}

static bool take_allocate(struct cursor *cursor, uint8_t *bytes) {
    uint64_t words, capabilities;
    cursor->form = "allocate N words N capabilities";
    if (!cursor_number(cursor, UINT8_MAX, &words) ||
        !(cursor_skip(cursor, "word") || cursor_keyword(cursor, "words")) ||
        !cursor_number(cursor, UINT8_MAX, &capabilities))
        return false;
    bytes[1] = (uint8_t)words;
    bytes[2] = (uint8_t)capabilities;
    return cursor_skip(cursor, "capability") || cursor_keyword(cursor, "capabilities");
}

static bool take_set_string(struct cursor *cursor, uint8_t *bytes) {
    cursor->form = "set-string [in cN] [out cN]";
    bytes[1] = bytes[2] = UW_NO_INDEX;
    return (!cursor_skip(cursor, "in") || take_slot(cursor, 'c', &bytes[1])) &&
           (!cursor_skip(cursor, "out") || take_slot(cursor, 'c', &bytes[2]));
}

static bool take_set(struct cursor *cursor, uint8_t *bytes, const char **capability) {
    cursor->form = "set wN NUMBER` or `set cN CAPABILITY";
    if (sees_slot(cursor, 'c')) {
        bytes[0] = UW_OPCODE_SET_CAPABILITY;
        return take_slot(cursor, 'c', &bytes[1]) && cursor_word(cursor, capability);
    }
    uint64_t value;
    if (!take_slot(cursor, 'w', &bytes[1]) || !cursor_number(cursor, UINT64_MAX, &value)) return false;
    for (unsigned i = 0; i < sizeof value; i++) bytes[VALUE + i] = (uint8_t)(value >> 8 * i);
    return true;
}

// The digits may come in groups.
static bool take_raw(struct cursor *cursor, uw_instruction *instruction) {
    g_autofree char *digits = g_strjoinv("", (char **)cursor->next);
    while (*cursor->next) cursor->next++;
    size_t count = 2 * sizeof instruction->bytes;
    if (strlen(digits) != count || strspn(digits, "0123456789abcdefABCDEF") != count)
        return complain(cursor->error, "'%.80s' is not %zu hexadecimal digits", digits, count);
    for (size_t i = 0; i < sizeof instruction->bytes; i++)
        instruction->bytes[i] =
            (uint8_t)(g_ascii_xdigit_value(digits[2 * i]) << 4 | g_ascii_xdigit_value(digits[2 * i + 1]));
    return true;
}

bool story_assemble(struct cursor *cursor, uw_instruction *instruction, const char **capability) {
    int opcode = cursor_choice(cursor, mnemonics, "instruction") + 1;
    if (!opcode) return false;
    *instruction = (uw_instruction){{(uint8_t)opcode}};
    *capability = NULL;
    uint8_t *bytes = instruction->bytes;
    bool taken = opcode <= UW_OPCODE_EXCEPT        ? take_send(cursor, bytes)
                 : opcode <= UW_OPCODE_ACCEPT_LAST ? take_await(cursor, bytes)
                 : opcode == UW_OPCODE_ALLOCATE    ? take_allocate(cursor, bytes)
                 : opcode == UW_OPCODE_SET_STRING  ? take_set_string(cursor, bytes)
                 : opcode == SET                   ? take_set(cursor, bytes, capability)
                 : opcode == RAW                   ? take_raw(cursor, instruction)
                                                   : complain(cursor->error, "`table` is no instruction");
    return taken && cursor_end(cursor);
}

char *story_stack_line(struct cursor *cursor) {
    static const char *const stacked[] = {SENDS_AND_AWAITS, "deallocate", "restore-string", "nothing", NULL};
    g_autofree char *line = g_strjoinv(" ", (char **)cursor->next);
    return cursor_choice(cursor, stacked, "instruction on a stack") < 0 ? NULL : g_ascii_strdown(line, -1);
}
