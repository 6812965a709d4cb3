#include "story/invariants.h"

#include <string.h>

#include "story/allocations.h"
#include "story/require.h"

enum audit { NOT_PUSHED, FINALLY_PUSHED, EXCEPT_PUSHED, HAS_RUN };

static struct {
    bool was_refused[NAMES];
    uint8_t audits[MOST_ACTIONS + 1];
    unsigned with_strings;   // a bit for each continuation whose stack has a RestoreString
    unsigned loaded, pushed; // the continuation that the last action loaded, and how many instructions
    unsigned mapping_count;
} seen;

static uw_capability mappings[2 * MOST_ACTIONS];

void observe_beginning(void) {
    memset(&seen, 0, sizeof seen);
}

static void observe_program(const struct step *step, unsigned subject) {
    if (step->audit) seen.audits[step->audit] = step->audit_is_finally ? FINALLY_PUSHED : EXCEPT_PUSHED;
    for (unsigned i = 0; i < step->instruction_count; i++)
        seen.pushed += step->instructions[i].bytes[0] < UW_OPCODE_SET_WORD;
    seen.loaded = step->verb == LOAD ? subject : step->manner;
}

void observe_call(const struct step *step, unsigned subject, uw_status status) {
    REQUIRE(step->verb <= NEW_STRING || !allocations.count, "the runtime allocated after set-up");
    allocations.count = 0;
    if (!is_check(step->verb)) seen.pushed = 0;
    if (step->verb >= PROGRAM && step->verb <= CHECK_CAPABILITY && step->verb != FORGE) {
        REQUIRE(status || !seen.was_refused[subject], "a stale capability works");
        // A program may be refused for its string's capability.
        if (step->verb != PROGRAM)
            seen.was_refused[subject] |= status == UW_STALE_CAPABILITY || status == UW_FORGED_CAPABILITY;
    }
    if (step->verb == SEND && subject >= FIRST_STRING_NAME) REQUIRE(status != UW_FULL, "a reply has to wait");
    if (step->verb == FREE_CONTINUATION) seen.with_strings &= ~(1U << subject);
    if ((step->verb == LOAD || step->verb == PROGRAM) && !status) observe_program(step, subject);
    if (step->verb != HOLDS || seen.with_strings) return;
    for (; seen.mapping_count; seen.mapping_count--)
        REQUIRE(uw_capability_check(mappings[seen.mapping_count - 1]), "a mapping outlasts every SetString");
}

void observe_message(unsigned endpoint, const uw_message *message) {
    if (!uw_capability_equal(message->in, UW_NULL_CAPABILITY)) mappings[seen.mapping_count++] = message->in;
    if (!uw_capability_equal(message->out, UW_NULL_CAPABILITY)) mappings[seen.mapping_count++] = message->out;
    if (endpoint != AUDIT_ENDPOINT) return;
    uint64_t audit = message->words[0];
    REQUIRE(audit <= MOST_ACTIONS && seen.audits[audit] != NOT_PUSHED, "a cleanup ran that was never pushed");
    REQUIRE(seen.audits[audit] != HAS_RUN, "a cleanup ran twice");
    seen.audits[audit] = HAS_RUN;
}

struct tops {
    unsigned words, capabilities;
};

static void require_within(uint8_t slot, unsigned base, unsigned top) {
    REQUIRE(slot == UW_NO_INDEX || (slot >= base && slot < top), "a program reaches outside its frame");
}

static void observe_frame(const uw_instruction *program, unsigned count, struct tops tops) {
    struct tops bases = tops;
    for (unsigned i = count; i--;)
        if (program[i].bytes[0] == UW_OPCODE_DEALLOCATE)
            bases = (struct tops){program[i].bytes[1], program[i].bytes[2]};
    for (unsigned i = count; i--;) {
        const uint8_t *bytes = program[i].bytes;
        if (bytes[0] == UW_OPCODE_DEALLOCATE) tops = (struct tops){bytes[1], bytes[2]};
        if (is_send(bytes[0])) require_within(bytes[2], bases.capabilities, tops.capabilities);
        if (!is_send(bytes[0]) && !is_await(bytes[0])) continue;
        for (int j = 4; j < 8; j++) require_within(bytes[j], bases.capabilities, tops.capabilities);
        for (int j = 8; j < 16; j++) require_within(bytes[j], bases.words, tops.words);
    }
}

void observe_stack(unsigned continuation, const uw_continuation_info *info, const uw_instruction *stack) {
    struct tops tops = {info->word_slots, info->capability_slots};
    REQUIRE(info->depth <= UW_STACK_DEPTH, "a stack has overflowed");
    if (seen.pushed && seen.loaded == continuation) {
        REQUIRE(seen.pushed <= info->depth, "a program was accepted and not pushed");
        observe_frame(stack + info->depth - seen.pushed, seen.pushed, tops);
    }
    if (info->state == UW_CONTINUATION_SENDING)
        REQUIRE(info->depth && stack[info->depth - 1].bytes[0] == UW_OPCODE_SEND, "only a Send may block");
    seen.with_strings &= ~(1U << continuation);
    for (unsigned i = info->depth; i--;) {
        const uint8_t *bytes = stack[i].bytes;
        if (bytes[0] == UW_OPCODE_RESTORE_STRING) seen.with_strings |= 1U << continuation;
        if (bytes[0] != UW_OPCODE_DEALLOCATE) continue;
        REQUIRE(bytes[1] <= tops.words && bytes[2] <= tops.capabilities, "slots were taken back too early");
        tops = (struct tops){bytes[1], bytes[2]};
    }
    REQUIRE(!tops.words && !tops.capabilities, "slots outlast their Allocate");
}

void observe_end(void) {
    REQUIRE(!memchr(seen.audits, FINALLY_PUSHED, sizeof seen.audits), "a Finally never ran");
}
