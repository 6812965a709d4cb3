#include "guest/patterns.h"

#include <regex.h>

#include "core/arena.h"
#include "guest/bind.h"
#include "memory/access.h"

static struct pattern {
    struct pattern *next;
    regex_t copy; // the program's own may be gone by the end
} * patterns;

void patterns_reset(void) {
    for (; patterns; patterns = patterns->next) regfree(&patterns->copy);
}

GUEST(int, regcomp, regex_t *compiled, const char *text, int flags) {
    ENTER();
    access_begin(compiled, true);
    access_read_string(text, WHOLE_STRING);
    access_write(compiled, sizeof *compiled);
    int status = regcomp(compiled, text, flags);
    if (status) return status;
    struct pattern *pattern = arena_take(sizeof *pattern);
    *pattern = (struct pattern){patterns, *compiled};
    patterns = pattern;
    return 0;
}

GUEST(int, regexec, const regex_t *compiled, const char *text, size_t count, regmatch_t *matches, int flags) {
    ENTER();
    access_begin(compiled, false);
    access_read(compiled, sizeof *compiled);
    if (!(flags & REG_STARTEND)) access_read_string(text, WHOLE_STRING);
    int status = regexec(compiled, text, count, matches, flags);
    if (!status && !compiled->no_sub) access_write(matches, count * sizeof *matches);
    return status;
}

GUEST(void, regfree, regex_t *compiled) {
    ENTER();
    access_begin(compiled, true);
    access_write(compiled, sizeof *compiled);
    struct pattern **link = &patterns;
    while (*link && (*link)->copy.buffer != compiled->buffer) link = &(*link)->next;
    if (*link) *link = (*link)->next;
    regfree(compiled);
}
