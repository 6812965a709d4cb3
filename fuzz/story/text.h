// Steps as the text of a story.
#pragma once

#include <stdio.h>

#include "story/oracle.h"

enum { TEXT_BYTES = 96 };

const char *state_text(enum uw_continuation_state state);

// One of a program, as uw_disassemble should spell it.
void write_instruction(FILE *file, const uw_instruction *instruction);

// Indented, for a `story` block.
void write_step(FILE *file, const struct step *step, const struct expectation *expected);
