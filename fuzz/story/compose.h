// Makes up programs that mean something in the state that the model is in.
#pragma once

#include "story/dice.h"

// Fills in the step's instructions and table. The program would begin at `base` of `host`'s stack.
void compose_program(struct step *step, struct dice *dice, const struct continuation *host, unsigned base);

// One that leaves an await at `position` of an empty stack, and sends its capability out.
void compose_await_at(struct step *step, struct dice *dice, unsigned position);

// A few sends of any kind, all to `target`.
void compose_burst(struct step *step, struct dice *dice, name target);

// An Allocate and Sets, which give the instructions that follow them something to name.
void compose_frame(struct step *step, struct dice *dice);
