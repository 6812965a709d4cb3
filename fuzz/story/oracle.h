// Plays steps on the model, to say what a story should expect.
#pragma once

#include "story/step.h"

// Every name in it is the first that its capability was given.
struct expectation {
    uw_status status;
    unsigned subject;
    name names[MOST_TABLE]; // the step's; or by place, those of a message that is received; or a forgery's
    struct message message;
    uw_continuation_info info;
    char text[MOST_TEXT];
};

extern struct oracle {
    unsigned continuations; // a bit for each that has been made
    unsigned known_count;
    name first_names[NAMES]; // NULL_NAME for one that has not been given
    name known[NAMES];
    struct capability capabilities[NAMES];
} oracle;

void oracle_reset(void);

// False, with nothing done, if the step is to be left out, as when the one that made its subject has been.
// Any other name that was never given is null.
bool oracle_play(const struct step *step, struct expectation *expected);
