// clang places a load at the member's name, a store at its operator, and an atomic at the name of the call.
#include "report/expressions.h"

#include <string.h>

#include "report/text.h"

#define CHAIN "[A-Za-z_]\\w*(?:(?:->|\\.)\\w+)*->\\w+(?:\\.\\w+)*"
#define NOT_INSIDE "(?<![\\w.>*])" // the tail of a longer expression, or what is dereferenced

static char *match(GRegex **regex, const char *pattern, const char *text) {
    if (!*regex) *regex = g_regex_new(pattern, G_REGEX_RAW, 0, NULL);
    g_autoptr(GMatchInfo) found = NULL;
    return g_regex_match(*regex, text, 0, &found) ? g_match_info_fetch(found, 1) : NULL;
}

char *expression_in_line(const char *line, int column) {
    static GRegex *atomic, *member, *assignment, *loaded, *stored;
    if (column < 1 || (size_t)column > strlen(line)) return NULL;
    const char *at = line + column - 1;
    char *name = match(&atomic, "^(?:__)?atomic_\\w+\\(\\s*&(" CHAIN ")\\s*[,)]", at);
    if (name) return name;
    g_autofree char *word = match(&member, "^(\\w++)(?!\\s*\\()", at);
    g_autofree char *before = g_strndup(line, (size_t)(at - line) + (word ? strlen(word) : 0));
    if (word) return match(&loaded, "(?<![\\w.>])(" CHAIN ")$", before);
    g_autofree char *sign = match(&assignment, "^([-+*/%&|^]?=(?!=)|\\+\\+|--)", at);
    return sign ? match(&stored, NOT_INSIDE "(" CHAIN ")\\s*$", before) : NULL;
}

char *expression_accessed(struct frame frame) {
    const GPtrArray *source = frame.file ? text_source(frame.file) : NULL;
    bool is_there = source && frame.line >= 1 && (unsigned)frame.line <= source->len;
    return is_there ? expression_in_line(source->pdata[frame.line - 1], frame.column) : NULL;
}
