// What the two targets that use the model do with an input. The environment can change that:
//
//   UNWEAVE_FUZZ_SAVE=FILE   writes the story there, shrunk if it fails, and exits: 0 if it does fail, or 3
//   UNWEAVE_FUZZ_AS_STORY=1  looks only at what a story can see
#pragma once

#include "story/plot.h"

void try_input(const uint8_t *bytes, size_t size, enum source source);
