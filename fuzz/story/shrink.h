// Makes a failing story as short as it can.
#pragma once

#include "story/step.h"

struct story {
    struct step *steps;
    size_t count;
};

// False, with the story as it was, if nothing that a story can see goes wrong in it. Otherwise it still
// fails, and would not without any one of its steps or instructions.
bool shrink(struct story *story);
