// The names in a story. Each has an index, in the order in which they are given; 0 is `null`.
#pragma once

#include "scenario/story_words.h"

// Bits, so that a statement can take several kinds.
enum name_kind {
    NAME_CONTINUATION = 1,
    NAME_ENDPOINT = 2,
    NAME_STRING = 4,
    NAME_CAPABILITY = 8,
    NAME_OUTCOME = 16,
    ANY_CAPABILITY = NAME_ENDPOINT | NAME_STRING | NAME_CAPABILITY,
};

struct name {
    char *text;
    enum name_kind kind;
    unsigned index, line;
    size_t size;      // of a string
    bool is_past_use; // the `if` that gave it has ended
};

struct names {
    GPtrArray *list;
    // Those in [first_racing, end_racing) are being given by other threads of the current `together`.
    unsigned first_racing, end_racing;
};

void names_init(struct names *names);
void names_clear(struct names *names);

// NULL if no such name can be seen from here.
struct name *names_find(const struct names *names, const char *text);

// Each takes the cursor's next word, or complains and returns NULL. `what` says what `kinds` are, such as
// "an endpoint".
struct name *names_give(struct names *names, struct cursor *cursor, enum name_kind kind, unsigned line);
struct name *names_use(const struct names *names, struct cursor *cursor, unsigned kinds, const char *what);

// Ends the scope of every name from `first` on.
void names_retire(struct names *names, unsigned first);
