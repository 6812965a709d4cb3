#include "scenario/story_steps.h"

#include <string.h>

#include <unweave/continuation.h>

#include "scenario/story_instruction.h"
#include "scenario/story_source.h"
#include "scenario/words.h"

enum { USUAL_CAPACITY = 8, MOST_CAPACITY = 4096, LONGEST_TEXT = 16 << 10 };
enum { MOST_INSTRUCTIONS = 1024, MOST_IN_TABLE = UINT8_MAX + 1 };
enum { CAPABILITY_BITS = 8 * sizeof(uw_capability), FIRST_SEAL_BIT = 8 * offsetof(uw_capability, seal_) };

struct reading {
    struct parser *parser;
    struct names *names;
    struct cursor *cursor;
    struct step_source *step;
    const char *action; // in sim/cc/story.h
    uint64_t gives;     // 0 until something says
};

bool story_each_line(struct parser *parser, take_line *take, void *context) {
    size_t indent;
    for (unsigned last = parser_measure_block(parser, &indent); parser->number < last;) {
        g_autoptr(GPtrArray) words = split_words(parser->lines[parser->number++], parser->error);
        if (!words) return false;
        g_ptr_array_add(words, NULL);
        struct cursor cursor = {(char *const *)words->pdata, "", parser->error};
        if (*cursor.next && !take(&cursor, context)) return false;
    }
    return true;
}

static bool refuse_line(struct cursor *cursor, void *outer_line) {
    return complain(cursor->error, "this is indented further than line %u, which takes no block",
                    *(unsigned *)outer_line);
}

bool story_takes_no_block(struct parser *parser) {
    unsigned line = parser->number;
    return story_each_line(parser, refuse_line, &line);
}

static struct name *as_subject(const struct reading *reading, struct name *name) {
    if (name) step_set(reading->step, "subject", name->index);
    return name;
}

static struct name *new_subject(const struct reading *reading, enum name_kind kind) {
    return as_subject(reading, names_give(reading->names, reading->cursor, kind, reading->parser->number));
}

static struct name *subject(const struct reading *reading, unsigned kinds, const char *what) {
    return as_subject(reading, names_use(reading->names, reading->cursor, kinds, what));
}

static bool is_at_tail(const struct cursor *cursor) {
    return !*cursor->next || cursor_sees(cursor, "gives") || cursor_sees(cursor, "as");
}

static bool take_number(const struct reading *reading, const char *field, uint64_t most) {
    uint64_t number;
    if (!cursor_number(reading->cursor, most, &number)) return false;
    step_set(reading->step, field, number);
    return true;
}

static bool take_text(const struct reading *reading, bool copies, size_t *size) {
    const char *text;
    if (!cursor_word(reading->cursor, &text)) return false;
    *size = strlen(text);
    if (*size > LONGEST_TEXT)
        return complain(reading->cursor->error, "a text can be at most %d bytes", LONGEST_TEXT);
    step_set_text(reading->step, text, copies);
    return true;
}

static bool read_continuation(struct reading *reading) {
    return new_subject(reading, NAME_CONTINUATION);
}

static bool read_endpoint(struct reading *reading) {
    if (!new_subject(reading, NAME_ENDPOINT)) return false;
    if (!is_at_tail(reading->cursor)) return take_number(reading, "number", MOST_CAPACITY);
    step_set(reading->step, "number", USUAL_CAPACITY);
    return true;
}

static bool read_string(struct reading *reading) {
    struct name *name = new_subject(reading, NAME_STRING);
    return name && take_text(reading, true, &name->size);
}

static bool read_of_continuation(struct reading *reading) {
    return subject(reading, NAME_CONTINUATION, "a continuation");
}

static bool read_of_capability(struct reading *reading) {
    return subject(reading, ANY_CAPABILITY, "a capability");
}

static bool read_free(struct reading *reading) {
    return subject(reading, NAME_CONTINUATION | NAME_ENDPOINT | NAME_STRING,
                   "a continuation, an endpoint or a string");
}

static bool take_capability(const struct reading *reading, const char *field, bool may_be_new) {
    struct cursor *cursor = reading->cursor;
    bool is_new = may_be_new && *cursor->next && !names_find(reading->names, *cursor->next);
    const struct name *name =
        is_new ? names_give(reading->names, cursor, NAME_CAPABILITY, reading->parser->number)
               : names_use(reading->names, cursor, ANY_CAPABILITY, "a capability");
    if (name) step_set_item(reading->step, field, name->index, is_new);
    return name;
}

static bool take_items(const struct reading *reading, bool is_received) {
    struct cursor *cursor = reading->cursor;
    unsigned words = 0, capabilities = 0, any_words = 0;
    while (!is_at_tail(cursor) && !cursor_sees(cursor, "in") && !cursor_sees(cursor, "out")) {
        char field[32], first = **cursor->next;
        bool is_word = g_ascii_isdigit(first) || first == '?' || first == '-' || first == '+';
        if (is_word ? words == UW_MESSAGE_WORDS : capabilities == UW_MESSAGE_CAPABILITIES)
            return complain(cursor->error, "a message has at most %u %s", is_word ? words : capabilities,
                            is_word ? "words" : "capabilities");
        g_snprintf(field, sizeof field, "%s[%u]", is_word ? "words" : "capabilities",
                   is_word ? words++ : capabilities++);
        if (is_word && is_received && cursor_skip(cursor, "?"))
            any_words |= 1U << (words - 1);
        else if (!(is_word ? take_number(reading, field, UINT64_MAX)
                           : take_capability(reading, field, is_received)))
            return false;
    }
    step_set(reading->step, "word_count", words);
    step_set(reading->step, "capability_count", capabilities);
    step_set(reading->step, "any_words", any_words);
    return true;
}

static bool read_send(struct reading *reading) {
    return read_of_capability(reading) && take_items(reading, false);
}

static bool read_receive(struct reading *reading) {
    struct cursor *cursor = reading->cursor;
    if (!subject(reading, NAME_ENDPOINT, "an endpoint")) return false;
    if (cursor_skip(cursor, "nothing")) {
        cursor->form = "receive ENDPOINT nothing";
        reading->gives = 1U << UW_NOT_FOUND;
        return true;
    }
    return take_items(reading, true) &&
           (!cursor_skip(cursor, "in") || take_capability(reading, "in", true)) &&
           (!cursor_skip(cursor, "out") || take_capability(reading, "out", true));
}

static bool take_figures(const struct reading *reading) {
    enum { STATE_COUNT = UW_CONTINUATION_SENDING + 1 };
    static const char *const words[] = {"idle",  "ready",        "waiting",     "sending", "depth",
                                        "words", "capabilities", "undelivered", "gives",   NULL};
    static const char *const fields[] = {"state", "depth", "word_slots", "capability_slots", "undelivered"};
    struct cursor *cursor = reading->cursor;
    for (unsigned given = 0; !is_at_tail(cursor);) {
        int word = cursor_choice(cursor, words, "word");
        if (word < 0) return false;
        unsigned figure = word < STATE_COUNT ? 0 : (unsigned)word - STATE_COUNT + 1;
        if (given >> figure & 1)
            return complain(cursor->error, "`%s` is given twice", figure ? words[word] : "STATE");
        given |= 1U << figure;
        uint64_t value = (uint64_t)word;
        if (figure && !cursor_number(cursor, UINT64_MAX, &value)) return false;
        g_autofree char *flag = g_strconcat(fields[figure], ".is_given", NULL);
        g_autofree char *field = g_strconcat(fields[figure], ".value", NULL);
        step_set(reading->step, flag, true);
        step_set(reading->step, field, value);
    }
    return true;
}

static bool read_check(struct reading *reading) {
    const struct name *name = subject(reading, NAME_CONTINUATION | ANY_CAPABILITY | NAME_OUTCOME,
                                      "a continuation, a capability or an outcome");
    if (!name) return false;
    reading->action = name->kind == NAME_CONTINUATION ? "check_continuation"
                      : name->kind == NAME_OUTCOME    ? "check_outcome"
                                                      : "check_capability";
    return name->kind != NAME_CONTINUATION || take_figures(reading);
}

static bool read_forge(struct reading *reading) {
    struct cursor *cursor = reading->cursor;
    struct name *copy = new_subject(reading, NAME_CAPABILITY);
    if (!copy || !cursor_keyword(cursor, "from")) return false;
    const struct name *source = names_use(reading->names, cursor, ANY_CAPABILITY, "a capability");
    if (!source) return false;
    if (source == copy) return complain(cursor->error, "'%s' cannot be forged from itself", copy->text);
    step_set(reading->step, "source", source->index);
    if (cursor_skip(cursor, "bit")) return take_number(reading, "number", CAPABILITY_BITS - 1);
    step_set(reading->step, "number", FIRST_SEAL_BIT);
    return true;
}

static bool read_copy(struct reading *reading) {
    size_t size;
    return read_of_capability(reading) && take_text(reading, false, &size);
}

static bool read_holds(struct reading *reading) {
    const struct name *name = subject(reading, NAME_STRING, "a string");
    size_t size;
    if (!name || !take_text(reading, false, &size)) return false;
    return size <= name->size || complain(reading->cursor->error, "the text has %zu bytes, and '%s' only %zu",
                                          size, name->text, name->size);
}

static bool read_skip(struct reading *reading) {
    return read_of_continuation(reading) && take_number(reading, "number", UINT32_MAX) &&
           (cursor_skip(reading->cursor, "version") || cursor_keyword(reading->cursor, "versions"));
}

static bool read_tail(struct reading *reading) {
    struct cursor *cursor = reading->cursor;
    if (!reading->gives && cursor_skip(cursor, "gives") && !cursor_statuses(cursor, &reading->gives))
        return false;
    step_set(reading->step, "gives", reading->gives ? reading->gives : 1U << UW_OK);
    if (cursor_skip(cursor, "as")) {
        const struct name *name = names_give(reading->names, cursor, NAME_OUTCOME, reading->parser->number);
        if (!name) return false;
        step_set(reading->step, "outcome", name->index);
    }
    return cursor_end(cursor);
}

struct code {
    const struct names *names;
    GArray *instructions, *table;
};

static bool add_to_table(const struct code *code, struct cursor *cursor) {
    const struct name *name = names_use(code->names, cursor, ANY_CAPABILITY, "a capability");
    if (!name) return false;
    if (code->table->len == MOST_IN_TABLE)
        return complain(cursor->error, "a program's table can have at most %d capabilities", MOST_IN_TABLE);
    return g_array_append_val(code->table, name->index);
}

static bool take_instruction(struct cursor *cursor, void *context) {
    const struct code *code = context;
    if (cursor_skip(cursor, "table")) {
        cursor->form = "table CAPABILITY...";
        do {
            if (!add_to_table(code, cursor)) return false;
        } while (*cursor->next);
        return true;
    }
    if (code->instructions->len == MOST_INSTRUCTIONS)
        return complain(cursor->error, "a program can have at most %d instructions", MOST_INSTRUCTIONS);
    uw_instruction instruction;
    const char *capability;
    if (!story_assemble(cursor, &instruction, &capability)) return false;
    if (capability) {
        instruction.bytes[2] = (uint8_t)code->table->len;
        struct cursor name = {(char *const[]){(char *)capability, NULL}, cursor->form, cursor->error};
        if (!add_to_table(code, &name)) return false;
    }
    return g_array_append_val(code->instructions, instruction);
}

static bool read_code(struct reading *reading) {
    g_autoptr(GArray) instructions = g_array_new(false, false, sizeof(uw_instruction));
    g_autoptr(GArray) table = g_array_new(false, false, sizeof(unsigned));
    struct code code = {reading->names, instructions, table};
    if (!story_each_line(reading->parser, take_instruction, &code)) return false;
    step_set_code(reading->step, instructions, table);
    return true;
}

static bool take_stack_line(struct cursor *cursor, void *context) {
    GPtrArray *lines = context;
    if (lines->len == UW_STACK_DEPTH)
        return complain(cursor->error, "a stack has at most %d instructions", UW_STACK_DEPTH);
    char *line = story_stack_line(cursor);
    if (line) g_ptr_array_add(lines, line);
    return line;
}

static bool read_stack(struct reading *reading) {
    g_autoptr(GPtrArray) lines = g_ptr_array_new_with_free_func(g_free);
    if (!story_each_line(reading->parser, take_stack_line, lines)) return false;
    step_set_stack(reading->step, lines);
    return true;
}

static const struct {
    const char *form;
    bool (*read_line)(struct reading *reading), (*read_block)(struct reading *reading);
} grammar[STEP_VERB_COUNT] = {
    [VERB_CONTINUATION] = {"continuation NAME", read_continuation, NULL},
    [VERB_ENDPOINT] = {"endpoint NAME [CAPACITY]", read_endpoint, NULL},
    [VERB_CLEANUPS] = {"cleanups NAME [CAPACITY]", read_endpoint, NULL},
    [VERB_STRING] = {"string NAME \"TEXT\"", read_string, NULL},
    [VERB_LOAD] = {"load CONTINUATION [gives STATUS]", read_of_continuation, read_code},
    [VERB_PROGRAM] = {"program CAPABILITY [gives STATUS]", read_of_capability, read_code},
    [VERB_RUN] = {"run", NULL, NULL},
    [VERB_SEND] = {"send CAPABILITY ITEM... [gives STATUS]", read_send, NULL},
    [VERB_RECEIVE] = {"receive ENDPOINT ITEM... [in ITEM] [out ITEM]", read_receive, NULL},
    [VERB_ABORT] = {"abort CONTINUATION [gives STATUS]", read_of_continuation, NULL},
    [VERB_FREE] = {"free NAME [gives STATUS]", read_free, NULL},
    [VERB_CHECK] = {"check NAME [gives STATUS]", read_check, NULL},
    [VERB_STACK] = {"stack CONTINUATION", read_of_continuation, read_stack},
    [VERB_FORGE] = {"forge NAME from CAPABILITY [bit N]", read_forge, NULL},
    [VERB_READ] = {"read MAPPING \"TEXT\" [gives STATUS]", read_copy, NULL},
    [VERB_WRITE] = {"write MAPPING \"TEXT\" [gives STATUS]", read_copy, NULL},
    [VERB_HOLDS] = {"holds STRING \"TEXT\"", read_holds, NULL},
    [VERB_SKIP] = {"skip CONTINUATION N versions", read_skip, NULL},
};

bool story_parse_step(struct parser *parser, struct names *names, enum verb verb, struct cursor *cursor,
                      GString *body) {
    static const char *const verbs[STEP_VERB_COUNT] = {STEP_VERBS};
    unsigned line = parser->number;
    struct reading reading = {parser, names, cursor, step_source_new(), verbs[verb], 0};
    cursor->form = grammar[verb].form;
    step_set(reading.step, "known", names->first_racing ? names->first_racing : names->list->len);
    bool is_read =
        (!grammar[verb].read_line || grammar[verb].read_line(&reading)) && read_tail(&reading) &&
        (grammar[verb].read_block ? grammar[verb].read_block(&reading) : story_takes_no_block(parser));
    if (is_read) source_add_step(body, line, reading.action, reading.step);
    step_source_free(reading.step);
    return is_read;
}
