// Reads any bytes as a story. Four bytes set the scene, and each four after them make a move: the first says
// of what kind, and the rest seed its details, which are chosen to suit the state that the model is in.
#pragma once

#include "story/step.h"

enum source {
    COMPOSED, // programs are made up
    RAW,      // a move that loads a program is followed by its instructions
};

// `play` has to give each step to the oracle. After each action come checks of all that it might have
// changed.
void plot(const uint8_t *bytes, size_t size, enum source source, void (*play)(const struct step *step));
