// One line of JSON Lines, as the members of its object. Jansson alone is too slow for a million of them, so
// plain strings and whole numbers are read in place, and it gets only the rest.
#pragma once

#include <glib.h>
#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

struct json_token {
    json_type type;
    const char *text; // of a string, or an integer with its sign; not terminated
    size_t length;
    double real;
};

// Starts zeroed, and may be used for line after line.
struct json_line {
    struct json_member {
        struct json_token key, value;
    } * members;
    size_t count, capacity;
    GSList *decoded; // what Jansson made, for tokens to point into
};

// False unless the text is one object. It has to outlast the tokens, and a NUL or a line's end has to follow
// it.
bool json_line_parse(struct json_line *line, const char *text, size_t length);
void json_line_clear(struct json_line *line);

// NULL if there is no such member.
const struct json_token *json_line_get(const struct json_line *line, const char *key);

// Whether it is that string.
bool json_token_is(const struct json_token *token, const char *string);

// For a whole number that is not negative, however it is written, or a string of its digits.
bool json_token_number(const struct json_token *token, uint64_t *number);
