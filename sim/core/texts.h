// A scenario's blocks of text, packed for the channel: a kind's byte, a name and a body, each with its NUL.
#pragma once

#include <stdint.h>
#include <string.h>

enum { MAX_TEXTS_SIZE = 4 << 20 };

enum text_kind { TEXT_OUTPUT, TEXT_ERRORS, TEXT_ONCE, TEXT_FILE };

struct text {
    enum text_kind kind;
    const char *name; // a file's path; otherwise empty
    const char *body;
};

struct texts {
    uint32_t count;
    char bytes[MAX_TEXTS_SIZE];
};

// Reads the one at `*at`, and moves that on.
static inline struct text texts_next(const char **at) {
    struct text text = {(enum text_kind)(*at)[0], *at + 1, NULL};
    text.body = text.name + strlen(text.name) + 1;
    *at = text.body + strlen(text.body) + 1;
    return text;
}

static inline size_t text_size(struct text text) {
    return 1 + strlen(text.name) + 1 + strlen(text.body) + 1;
}
