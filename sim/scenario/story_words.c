#include "scenario/story_words.h"

#include <string.h>

#include <unweave/status.h>

#include "scenario/words.h"

enum { MOST_STATUSES = 64 };

bool cursor_sees(const struct cursor *cursor, const char *keyword) {
    return *cursor->next && !g_ascii_strcasecmp(*cursor->next, keyword);
}

bool cursor_skip(struct cursor *cursor, const char *keyword) {
    bool sees = cursor_sees(cursor, keyword);
    cursor->next += sees;
    return sees;
}

bool cursor_word(struct cursor *cursor, const char **word) {
    *word = *cursor->next;
    if (!*word) return complain(cursor->error, "something is missing; write `%s`", cursor->form), false;
    cursor->next++;
    return true;
}

bool cursor_keyword(struct cursor *cursor, const char *keyword) {
    const char *word;
    return cursor_skip(cursor, keyword) || (cursor_end(cursor) && cursor_word(cursor, &word));
}

int cursor_choice(struct cursor *cursor, const char *const *choices, const char *what) {
    int choice = choose_word(*cursor->next, choices, what, cursor->error);
    cursor->next += choice >= 0;
    return choice;
}

bool cursor_number(struct cursor *cursor, uint64_t most, uint64_t *number) {
    const char *word;
    if (!cursor_word(cursor, &word)) return false;
    guint64 value;
    if (g_ascii_strncasecmp(word, "0x", 2) != 0 ||
        !g_ascii_string_to_unsigned(word + 2, 16, 0, most, &value, NULL))
        return parse_number(word, 0, most, number, cursor->error);
    *number = value;
    return true;
}

bool cursor_statuses(struct cursor *cursor, uint64_t *statuses) {
    const char *names[MOST_STATUSES + 1] = {0}, *unknown = uw_status_name((uw_status)MOST_STATUSES);
    for (unsigned i = 0; i < MOST_STATUSES && strcmp(uw_status_name((uw_status)i), unknown) != 0; i++)
        names[i] = uw_status_name((uw_status)i);
    *statuses = 0;
    do {
        g_autoptr(GString) name = g_string_new("");
        while (*cursor->next && !cursor_sees(cursor, "or") && !cursor_sees(cursor, "as"))
            g_string_append_printf(name, "%s%s", name->len ? " " : "", *cursor->next++);
        int status = choose_word(name->len ? name->str : NULL, names, "status", cursor->error);
        if (status < 0) return false;
        *statuses |= UINT64_C(1) << status;
    } while (cursor_skip(cursor, "or"));
    return true;
}

bool cursor_end(const struct cursor *cursor) {
    return !*cursor->next ||
           complain(cursor->error, "unexpected '%.80s'; write `%s`", *cursor->next, cursor->form);
}
