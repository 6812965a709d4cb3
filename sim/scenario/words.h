// Reading the words that people type, in a scenario or on the command line.
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

// Sets `error` and returns false.
bool complain(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

// Splits a line at blanks. Quotes keep blanks in a word, and a # that starts one starts a comment.
GPtrArray *split_words(const char *line, GError **error);

// The word as split_words would read it back.
char *quote_word(const char *word);

// Finds `word` in a NULL-terminated list, in any case. Otherwise complains, naming the nearest,
// and returns -1. `what` is what the word should be, such as "strategy". `word` may be NULL.
int choose_word(const char *word, const char *const *choices, const char *what, GError **error);

// The choice with the fewest edits from `word`, and in `close` whether it is a likely slip.
const char *nearest_word(const char *word, const char *const *choices, bool *close);

// A whole number, perhaps with _ or , between groups of three digits.
bool parse_number(const char *word, uint64_t least, uint64_t most, uint64_t *number, GError **error);

// Such as 2nd or 21st, up to UINT32_MAX.
bool parse_ordinal(const char *word, uint64_t *number, GError **error);
char *format_ordinal(uint64_t number);

// Such as 30s, 1.5ms or 2min.
bool parse_duration(const char *word, uint64_t *duration_ns, GError **error);

// Exact, in the largest unit that makes it so.
char *format_duration(uint64_t duration_ns);
