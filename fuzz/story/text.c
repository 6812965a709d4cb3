#include "story/text.h"

#include <inttypes.h>

const char *state_text(enum uw_continuation_state state) {
    static const char *const texts[] = {"idle", "ready", "waiting", "sending"};
    return state <= UW_CONTINUATION_SENDING ? texts[state] : "no state";
}

static void write_name(FILE *file, name given) {
    static const char *const kinds[] = {
        [ENDPOINT] = "endpoint",  [REPLY] = "reply",         [STRING] = "string",
        [IN_MAPPING] = "mapping", [OUT_MAPPING] = "mapping", [FORGERY] = "forgery"};
    if (given == NULL_NAME) {
        fputs(" null", file);
        return;
    }
    const char *kind = kinds[oracle.capabilities[given].kind];
    unsigned ordinal = 1;
    for (unsigned i = 0; oracle.known[i] != given; i++)
        ordinal += kinds[oracle.capabilities[oracle.known[i]].kind][0] == kind[0];
    fprintf(file, " %s%u", kind, ordinal);
}

static void write_raw(FILE *file, const uw_instruction *instruction) {
    fputs("raw ", file);
    for (size_t i = 0; i < sizeof instruction->bytes; i++) fprintf(file, "%02x", instruction->bytes[i]);
}

void write_instruction(FILE *file, const uw_instruction *instruction) {
    static const char *const transfers[] = {"send",  "nb-send", "finally",    "except",
                                            "await", "accept",  "await-last", "accept-last"};
    struct fields fields;
    if (decode(instruction, &fields)) {
        write_raw(file, instruction);
    } else if (fields.opcode == UW_OPCODE_ALLOCATE) {
        fprintf(file, "allocate %u word%s %u capabilit%s", fields.word_count,
                fields.word_count == 1 ? "" : "s", fields.capability_count,
                fields.capability_count == 1 ? "y" : "ies");
    } else if (fields.opcode == UW_OPCODE_SET_STRING) {
        fputs("set-string", file);
        if (fields.slot != UW_NO_INDEX) fprintf(file, " in c%u", fields.slot);
        if (fields.other != UW_NO_INDEX) fprintf(file, " out c%u", fields.other);
    } else if (fields.opcode == UW_OPCODE_SET_WORD) {
        fprintf(file, "set w%u %" PRIu64, fields.slot, fields.value);
    } else if (fields.opcode == UW_OPCODE_SET_CAPABILITY) {
        fprintf(file, "set c%u #%u", fields.slot, fields.other);
    } else {
        fprintf(file, "%s c%u", transfers[fields.opcode - UW_OPCODE_SEND], fields.slot);
        for (int i = 0; i < fields.word_count; i++) fprintf(file, " w%u", fields.words[i]);
        for (int i = 0; i < fields.capability_count; i++) fprintf(file, " c%u", fields.capabilities[i]);
        fprintf(file, "%s%s", fields.shares_in ? " in" : "", fields.shares_out ? " out" : "");
    }
}

// `set cN NAME` makes a table of its own, so it cannot stand beside an index that is past the table.
static bool needs_table(const struct step *step) {
    for (unsigned i = 0; i < step->instruction_count; i++) {
        const uint8_t *bytes = step->instructions[i].bytes;
        if (bytes[0] == UW_OPCODE_SET_CAPABILITY && bytes[2] >= step->name_count) return true;
    }
    return false;
}

static void write_program(FILE *file, const struct step *step, const struct expectation *expected) {
    bool has_table = needs_table(step);
    if (has_table && step->name_count) {
        fputs("    table", file);
        for (unsigned i = 0; i < step->name_count; i++) write_name(file, expected->names[i]);
        fputc('\n', file);
    }
    for (unsigned i = 0; i < step->instruction_count; i++) {
        const uw_instruction *instruction = &step->instructions[i];
        struct fields fields;
        bool is_set = !decode(instruction, &fields) && fields.opcode == UW_OPCODE_SET_CAPABILITY;
        bool names_a_slot = fields.opcode != UW_OPCODE_ALLOCATE && fields.opcode != UW_OPCODE_SET_STRING;
        fputs("    ", file);
        if ((is_set && has_table) || (names_a_slot && fields.slot == UW_NO_INDEX)) {
            write_raw(file, instruction);
        } else if (is_set) {
            fprintf(file, "set c%u", fields.slot);
            write_name(file, expected->names[fields.other]);
        } else {
            write_instruction(file, instruction);
        }
        fputc('\n', file);
    }
}

static void write_items(FILE *file, const uint64_t *words, unsigned word_count, const name *names,
                        unsigned name_count) {
    for (unsigned i = 0; i < word_count; i++) fprintf(file, " %" PRIu64, words[i]);
    for (unsigned i = 0; i < name_count; i++) write_name(file, names[i]);
}

static void write_message(FILE *file, const struct expectation *expected) {
    const struct message *message = &expected->message;
    write_items(file, message->words, message->word_count, expected->names, message->capability_count);
    for (int place = IN_PLACE; place <= OUT_PLACE; place++) {
        if (expected->names[place] == NULL_NAME) continue;
        fputs(place == IN_PLACE ? " in" : " out", file);
        write_name(file, expected->names[place]);
    }
}

static void write_operands(FILE *file, const struct step *step, const struct expectation *expected) {
    const uw_continuation_info *info = &expected->info;
    switch (step->verb) {
    case NEW_ENDPOINT:
    case NEW_CLEANUPS: fprintf(file, " %" PRIu32, step->amount); break;
    case SKIP: fprintf(file, " %" PRIu32 " versions", step->amount); break;
    case FORGE: fprintf(file, " bit %" PRIu32, step->amount); break;
    case NEW_STRING:
    case WRITE: fprintf(file, " \"%.*s\"", (int)step->amount, step->text); break;
    case READ: fprintf(file, " \"%.*s\"", (int)step->amount, expected->text); break;
    case HOLDS: fprintf(file, " \"%.*s\"", STRING_BYTES, expected->text); break;
    case SEND: write_items(file, step->words, step->word_count, expected->names, step->name_count); break;
    case RECEIVE:
        if (!expected->status) write_message(file, expected);
        break;
    case CHECK_CONTINUATION:
        if (expected->status) break;
        fprintf(file, " %s depth %u words %u capabilities %u undelivered %" PRIu64, state_text(info->state),
                info->depth, info->word_slots, info->capability_slots, info->undelivered);
        break;
    default: break;
    }
}

void write_step(FILE *file, const struct step *step, const struct expectation *expected) {
    static const char *const verbs[] = {
        [NEW_CONTINUATION] = "continuation",
        [NEW_ENDPOINT] = "endpoint",
        [NEW_CLEANUPS] = "cleanups",
        [NEW_STRING] = "string",
        [RUN] = "run",
        [LOAD] = "load",
        [ABORT] = "abort",
        [SKIP] = "skip",
        [FREE_CONTINUATION] = "free",
        [CHECK_CONTINUATION] = "check",
        [PROGRAM] = "program",
        [SEND] = "send",
        [FORGE] = "forge",
        [READ] = "read",
        [WRITE] = "write",
        [CHECK_CAPABILITY] = "check",
        [RECEIVE] = "receive",
        [FREE_ENDPOINT] = "free",
        [HOLDS] = "holds",
        [FREE_STRING] = "free",
    };
    if (step->verb == MISUSE) return;
    fprintf(file, "  %s", verbs[step->verb]);
    if (step->verb == FORGE) {
        write_name(file, expected->names[0]);
        fputs(" from", file);
    }
    if (step->verb == NEW_CONTINUATION || (step->verb >= LOAD && step->verb < PROGRAM))
        fprintf(file, " client%u", step->subject + 1);
    else if (step->verb != RUN)
        write_name(file, expected->subject);
    write_operands(file, step, expected);
    if (expected->status == UW_NOT_FOUND)
        fputs(" nothing", file);
    else if (expected->status)
        fprintf(file, " gives %s", uw_status_name(expected->status));
    fputc('\n', file);
    if (step->verb == LOAD || step->verb == PROGRAM) write_program(file, step, expected);
}
