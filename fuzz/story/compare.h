// Plays steps on the runtime, through its public API, and aborts the process where it and the oracle differ.
#pragma once

#include "story/step.h"

// Unless `is_thorough`, it looks only at what a story can: not at stacks, nor at invariants.h.
void compare_begin(bool is_thorough);
void compare_step(const struct step *step);

// Frees what is left.
void compare_end(void);
