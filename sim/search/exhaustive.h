// Depth-first search of every schedule that can differ. A "seed" is a schedule's number in it.
#pragma once

#include "search/strategy.h"

extern const struct strategy exhaustive_strategy;

// Call after each schedule. Moves on to the next, or sets `finished` in the channel.
void exhaustive_advance(void);
