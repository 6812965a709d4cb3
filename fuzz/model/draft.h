// A program is checked in a draft, so that one which is refused changes nothing.
#pragma once

#include "model/model.h"

// What a program would make of a continuation. Its frame begins at the bases.
struct draft {
    unsigned number, base, word_base, capability_base;
    unsigned top, word_top, capability_top;
    uint64_t next_version;
    bool sets_strings;
    struct capability in, out;
    unsigned reservations[ENDPOINTS];
    struct slots slots;
    struct entry stack[UW_STACK_DEPTH];
};

void begin_draft(struct draft *draft, unsigned number, unsigned base);
uw_status draft_instruction(struct draft *draft, const uw_instruction *instruction, struct code code);
void push_draft(struct continuation *self, const struct draft *draft); // once it is truncated to the base
