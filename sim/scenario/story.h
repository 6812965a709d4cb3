// A story is a scenario's program, written as statements about continuations (docs/stories.md). It is
// checked as it is read, and kept both as text and as C.
#pragma once

#include <glib.h>

struct story {
    char *text;   // the block's lines, as they were written
    char *source; // C over sim/cc/story.h. Only its #line depends on where the scenario lies.
};

void story_release(struct story *story);
