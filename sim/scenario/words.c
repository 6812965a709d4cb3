#include "scenario/words.h"

#include <inttypes.h>
#include <string.h>

#define NO_BREAK_SPACE "\xc2\xa0"

bool complain(GError **error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (error) *error = g_error_new_valist(g_quark_from_static_string("unweave"), 0, format, arguments);
    va_end(arguments);
    return false;
}

static size_t blank_at(const char *text) {
    if (g_ascii_isspace(*text)) return 1;
    // A recent GLib's g_str_has_prefix measures all of the text, which at each byte of a line is quadratic.
    return strncmp(text, NO_BREAK_SPACE, strlen(NO_BREAK_SPACE)) ? 0 : strlen(NO_BREAK_SPACE);
}

// Returns what follows the closing quote, or NULL if there is none.
static const char *read_quoted(const char *at, GString *word) {
    char quote = *at++;
    for (; *at && *at != quote; at++) {
        bool escaped = quote == '"' && *at == '\\' && at[1] && strchr("\"\\nr", at[1]);
        if (escaped) at++;
        g_string_append_c(word, escaped && *at == 'n' ? '\n' : escaped && *at == 'r' ? '\r' : *at);
    }
    return *at ? at + 1 : NULL;
}

GPtrArray *split_words(const char *line, GError **error) {
    g_autoptr(GPtrArray) words = g_ptr_array_new_with_free_func(g_free);
    for (const char *at = line;;) {
        while (blank_at(at)) at += blank_at(at);
        if (!*at || *at == '#') return g_steal_pointer(&words);
        GString *word = g_string_new("");
        // An apostrophe inside a word is just an apostrophe.
        for (const char *start = at; at && *at && !blank_at(at);) {
            if (*at == '"' || (*at == '\'' && at == start)) {
                at = read_quoted(at, word);
            } else {
                if (*at == '\\' && at[1] == ' ') at++;
                g_string_append_c(word, *at++);
            }
        }
        g_ptr_array_add(words, g_string_free(word, false));
        if (!at) return complain(error, "a quote is never closed"), NULL;
    }
}

char *quote_word(const char *word) {
    if (*word && !word[strcspn(word, " \t\n\r\v\f\"'\\#")] && !strstr(word, NO_BREAK_SPACE))
        return g_strdup(word);
    GString *quoted = g_string_new("\"");
    for (const char *at = word; *at; at++) {
        if (strchr("\"\\\n\r", *at)) g_string_append_c(quoted, '\\');
        g_string_append_c(quoted, *at == '\n' ? 'n' : *at == '\r' ? 'r' : *at);
    }
    return g_string_free(g_string_append_c(quoted, '"'), false);
}

// Insertions, deletions, substitutions and swaps of neighbours, over the first few dozen bytes.
static size_t edit_distance(const char *one, const char *other) {
    enum { LONGEST = 48 };
    size_t rows = strnlen(one, LONGEST), columns = strnlen(other, LONGEST), cost[LONGEST + 1][LONGEST + 1];
    for (size_t row = 0; row <= rows; row++) {
        for (size_t column = 0; column <= columns; column++) {
            size_t best = row + column;
            if (row && column) {
                char left = g_ascii_tolower(one[row - 1]), right = g_ascii_tolower(other[column - 1]);
                best = MIN(cost[row - 1][column], cost[row][column - 1]) + 1;
                best = MIN(best, cost[row - 1][column - 1] + (left != right));
                if (row > 1 && column > 1 && left == other[column - 2] && one[row - 2] == right)
                    best = MIN(best, cost[row - 2][column - 2] + 1);
            }
            cost[row][column] = best;
        }
    }
    return cost[rows][columns];
}

const char *nearest_word(const char *word, const char *const *choices, bool *close) {
    const char *nearest = NULL;
    size_t least = SIZE_MAX;
    for (; *choices; choices++) {
        size_t distance = edit_distance(word, *choices);
        if (distance > 2 && strlen(word) > 2 && strstr(*choices, word)) distance = 2;
        if (distance < least) nearest = *choices, least = distance;
    }
    *close = least <= 2 + strlen(word) / 6;
    return nearest;
}

int choose_word(const char *word, const char *const *choices, const char *what, GError **error) {
    for (int i = 0; word && choices[i]; i++)
        if (!g_ascii_strcasecmp(word, choices[i])) return i;
    g_autofree char *all = g_strjoinv(", ", (char **)choices);
    bool close = false;
    const char *nearest = word ? nearest_word(word, choices, &close) : NULL;
    if (!word)
        complain(error, "the %s is missing; use one of: %s", what, all);
    else if (close)
        complain(error, "unknown %s '%.80s'; did you mean '%s'?", what, word, nearest);
    else
        complain(error, "unknown %s '%.80s'; use one of: %s", what, word, all);
    return -1;
}

static bool is_group_mark(const char *at) {
    return (*at == '_' || *at == ',') && strspn(at + 1, "0123456789") == 3;
}

bool parse_number(const char *word, uint64_t least, uint64_t most, uint64_t *number, GError **error) {
    uint64_t value = 0;
    bool fits = true;
    const char *at = word;
    for (; g_ascii_isdigit(*at) || (at > word && is_group_mark(at)); at++)
        if (g_ascii_isdigit(*at))
            fits &= !__builtin_mul_overflow(value, 10, &value) &&
                    !__builtin_add_overflow(value, *at - '0', &value);
    if (at == word || *at || !fits || value < least || value > most)
        return complain(error, "'%.80s' is not a whole number from %" PRIu64 " to %" PRIu64, word, least,
                        most);
    *number = value;
    return true;
}

bool parse_ordinal(const char *word, uint64_t *number, GError **error) {
    size_t length = strspn(word, "0123456789");
    g_autofree char *digits = g_strndup(word, length), *ending = g_ascii_strdown(word + length, -1);
    if (!g_strv_contains((const char *const[]){"st", "nd", "rd", "th", NULL}, ending))
        return complain(error, "'%.80s' is not a place in order, such as 2nd", word);
    return parse_number(digits, 1, UINT32_MAX, number, error);
}

char *format_ordinal(uint64_t number) {
    static const char *const endings[] = {"th", "st", "nd", "rd"};
    return g_strdup_printf("%" PRIu64 "%s", number,
                           endings[number % 10 <= 3 && number / 10 % 10 != 1 ? number % 10 : 0]);
}

static const struct {
    const char *name;
    uint64_t ns;
} units[] = {{"h", 3600000000000}, {"min", 60000000000}, {"s", 1000000000},
             {"ms", 1000000},      {"us", 1000},         {"ns", 1},
             {"m", 60000000000},   {"\xc2\xb5s", 1000}};

bool parse_duration(const char *word, uint64_t *duration_ns, GError **error) {
    enum { MOST_DIGITS = 19 };
    size_t whole = strspn(word, "0123456789");
    size_t fraction = word[whole] == '.' ? strspn(word + whole + 1, "0123456789") : 0;
    const char *unit = word + whole + (fraction ? fraction + 1 : 0);
    for (size_t i = 0; whole + fraction && i < G_N_ELEMENTS(units); i++) {
        if (g_ascii_strcasecmp(unit, units[i].name) != 0) continue;
        unsigned __int128 digits = 0, scale = 1;
        for (const char *at = word; at < unit; at++)
            if (*at != '.') digits = digits * 10 + (unsigned)(*at - '0');
        for (size_t place = 0; place < fraction; place++) scale *= 10;
        if (whole + fraction > MOST_DIGITS || digits * units[i].ns / scale > INT64_MAX / 4)
            return complain(error, "the duration '%.80s' is too long", word);
        *duration_ns = (uint64_t)(digits * units[i].ns / scale);
        return true;
    }
    return complain(error,
                    "'%.80s' is not a duration; write a number and one of ns, us, ms, s, min, h, as in 250ms",
                    word);
}

char *format_duration(uint64_t duration_ns) {
    size_t unit = duration_ns ? 0 : 2;
    while (duration_ns % units[unit].ns) unit++;
    return g_strdup_printf("%" PRIu64 "%s", duration_ns / units[unit].ns, units[unit].name);
}
