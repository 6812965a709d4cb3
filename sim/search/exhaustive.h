// Depth-first search of every schedule that can differ. A "seed" is a schedule's number in it.
#pragma once

#include "search/strategy.h"

extern const struct strategy exhaustive_strategy;

// Call after each schedule. Moves on to the next, or sets `finished` in the channel.
void exhaustive_advance(void);

// Call instead, to have the next run be the same schedule. Which way a new schedule goes depends on
// what lies on the stacks, which recording and tracing disturb; a repeat does not look.
void exhaustive_repeat(void);
