#include "story/builder.h"

#include <stdio.h>
#include <string.h>

#include <unweave/program.h>

#include "story/require.h"

enum { MOST_SLOTS = 96, LINE = 96 };

struct draft {
    uw_program program;
    uw_slot slots[2][MOST_SLOTS]; // words, then capabilities
    unsigned counts[2], step_count;
    bool is_set[2][MOST_SLOTS];
    char steps[UW_STACK_DEPTH][LINE];
    bool has_mistake;
};

static void require_text(uw_code code, size_t *next, const char *wanted) {
    char got[LINE] = "the end";
    if (*next < code.instruction_count) uw_disassemble(got, sizeof got, code.instructions[(*next)++], false);
    REQUIRE(!strcmp(got, wanted), "the builder made `%s`, not `%s`", got, wanted);
}

static uw_slot add_slot(struct draft *draft, bool is_capability, bool is_set) {
    unsigned index = draft->counts[is_capability];
    uw_slot slot = is_capability ? uw_program_capability(&draft->program, (uw_capability){is_set, 0, 0})
                                 : uw_program_word(&draft->program, is_set);
    if (index == (is_capability ? UW_CAPABILITY_SLOTS : UW_WORD_SLOTS))
        return draft->has_mistake = true, slot;
    draft->is_set[is_capability][index] = is_set;
    return draft->slots[is_capability][draft->counts[is_capability]++] = slot;
}

// Adds the slot's name to `text`. One time in 64 it is of the other kind.
static uw_slot pick(struct draft *draft, bool is_capability, uint8_t dice, bool may_err, char *text) {
    bool errs = may_err && dice % 64 == 63;
    draft->has_mistake |= errs;
    is_capability ^= errs;
    unsigned index = dice % draft->counts[is_capability];
    snprintf(text + strlen(text), LINE - strlen(text), " %c%u", "wc"[is_capability], index);
    return draft->slots[is_capability][index];
}

static uw_slots pick_list(struct draft *draft, uint8_t sizes, uint8_t dice, unsigned room, char *text) {
    unsigned words = sizes % 10, capabilities = sizes / 10 % 6, used = 0;
    uw_slots list = UW_EMPTY_MESSAGE;
    draft->has_mistake |= words > UW_MESSAGE_WORDS || capabilities > room;
    for (; used < words + capabilities; used++)
        list.slots_[used] = pick(draft, used >= words, dice + used, false, text);
    return list;
}

static void share(uw_slots *list, uint8_t dice, char *text) {
    if (dice & 1) list->slots_[14] = UW_IN_STRING;
    if (dice & 2) list->slots_[15] = UW_OUT_STRING;
    snprintf(text + strlen(text), LINE - strlen(text), "%s%s", dice & 1 ? " in" : "", dice & 2 ? " out" : "");
}

static char *new_step(struct draft *draft, const char *name) {
    draft->has_mistake |= draft->step_count == UW_STACK_DEPTH - 1;
    char *text = draft->steps[draft->has_mistake ? UW_STACK_DEPTH - 1 : draft->step_count++];
    snprintf(text, LINE, "%s", name);
    return text;
}

static void add_message_step(struct draft *draft, unsigned kind, const uint8_t dice[3]) {
    static const struct {
        const char *name;
        void (*add)(uw_program *, uw_slot, uw_slots);
    } kinds[] = {{"send", uw_program_send},
                 {"nb-send", uw_program_nb_send},
                 {"finally", uw_program_finally},
                 {"except", uw_program_except},
                 {"await", uw_program_await},
                 {"accept", uw_program_accept},
                 {"await-last", uw_program_await_last},
                 {"accept-last", uw_program_accept_last}};
    char *text = new_step(draft, kinds[kind].name);
    uw_slot first = pick(draft, true, dice[0], true, text);
    uw_slots list = pick_list(draft, dice[1], dice[2], UW_MESSAGE_CAPABILITIES, text);
    if (kind < 4) share(&list, dice[2], text);
    kinds[kind].add(&draft->program, first, list);
}

static void add_call(struct draft *draft, const uint8_t dice[3]) {
    char *send = new_step(draft, "send"), reply[LINE];
    uw_slot target = pick(draft, true, dice[0], true, send);
    uw_slots message = pick_list(draft, dice[1], dice[2], UW_MESSAGE_CAPABILITIES - 1, send);
    snprintf(send + strlen(send), LINE - strlen(send), " c%u", draft->counts[1]);
    snprintf(reply, sizeof reply, "await c%u", draft->counts[1]);
    uw_slots into = pick_list(draft, dice[2], dice[1], UW_MESSAGE_CAPABILITIES, new_step(draft, reply));
    // The call makes a slot of its own, so a twin of the program says what that is.
    uw_program twin = draft->program;
    add_slot(draft, true, false);
    uw_program_call(&twin, target, message, into);
    draft->program = twin;
}

static void add_lend(struct draft *draft, const uint8_t dice[3]) {
    char *text = new_step(draft, "set-string");
    uw_slot slots[2] = {0};
    for (unsigned i = 0; i < 2; i++) {
        if (!(dice[2] >> i & 1)) continue;
        snprintf(text + strlen(text), LINE - strlen(text), "%s", i ? " out" : " in");
        slots[i] = pick(draft, true, dice[i], true, text);
    }
    uw_program_lend(&draft->program, slots[0], slots[1]);
}

static void compare(struct draft *draft, uw_code code) {
    char text[LINE];
    size_t next = 0;
    unsigned words = draft->counts[0], capabilities = draft->counts[1];
    snprintf(text, sizeof text, "allocate %u word%s %u capabilit%s", words, words == 1 ? "" : "s",
             capabilities, capabilities == 1 ? "y" : "ies");
    require_text(code, &next, text);
    for (unsigned kind = 2; kind--;) {
        for (unsigned i = draft->counts[kind]; i--;) {
            snprintf(text, sizeof text, kind ? "set c%u #%u" : "set w%u %u", i, kind ? i : 1);
            if (draft->is_set[kind][i]) require_text(code, &next, text);
        }
    }
    while (draft->step_count) require_text(code, &next, draft->steps[--draft->step_count]);
    require_text(code, &next, "the end");
}

static void require_rejection(uw_code code) {
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    UW_SCOPED(uw_continuation) continuation = uw_continuation_new(loop);
    char text[LINE];
    for (size_t i = 0; i < code.instruction_count; i++)
        uw_disassemble(text, i % LINE, code.instructions[i], false);
    REQUIRE(uw_continuation_load(continuation, code), "a program with a mistake in it was loaded");
}

void try_builder(const uint8_t *bytes, size_t size) {
    struct draft draft = {0};
    add_slot(&draft, false, false);
    add_slot(&draft, true, false);
    for (; size >= 4; bytes += 4, size -= 4) {
        unsigned kind = bytes[0] % 12;
        for (unsigned times = bytes[0] >= 240 ? 70 : 1; times--;) {
            if (kind < 8) add_message_step(&draft, kind, bytes + 1);
            if (kind == 8) add_call(&draft, bytes + 1);
            if (kind == 9) add_lend(&draft, bytes + 1);
            if (kind > 9) add_slot(&draft, kind == 11, bytes[1] & 1);
        }
    }
    uw_code code = uw_program_code(&draft.program);
    if (draft.has_mistake)
        require_rejection(code);
    else
        compare(&draft, code);
}
