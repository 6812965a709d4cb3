// Takes the words of a story's line, one after another. A call that returns false or -1 has complained.
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

struct cursor {
    char *const *next; // ends in NULL
    const char *form;  // how the line should be written, for complaints
    GError **error;
};

// Whether the next word is that keyword. cursor_skip also takes it if so. Neither complains.
bool cursor_sees(const struct cursor *cursor, const char *keyword);
bool cursor_skip(struct cursor *cursor, const char *keyword);

bool cursor_word(struct cursor *cursor, const char **word);
bool cursor_keyword(struct cursor *cursor, const char *keyword);
int cursor_choice(struct cursor *cursor, const char *const *choices, const char *what);

// In decimal, or in hexadecimal after 0x.
bool cursor_number(struct cursor *cursor, uint64_t most, uint64_t *number);

// STATUS [or STATUS]..., up to `as` or the end, as a bit for each.
bool cursor_statuses(struct cursor *cursor, uint64_t *statuses);

// That there is no word left.
bool cursor_end(const struct cursor *cursor);
