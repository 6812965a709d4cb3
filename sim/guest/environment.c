#include "guest/environment.h"

#include <getopt.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "core/arena.h"
#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/status.h"
#include "memory/access.h"

static bool parsed_options, changed_locale;
static bool changed_variables = true; // so that tzname is the same in the first schedule as in the rest

void environment_reset(void) {
    if (changed_locale) setlocale(LC_ALL, "C");
    changed_locale = parsed_options = false;
    optind = opterr = 1;
    optopt = '?';
    optarg = NULL;
}

static void *allocate(size_t size) {
    return heap_allocate(size, 0, BLOCK_INTERNAL, true);
}

static size_t size_of(const struct words *words) {
    size_t size = 0;
    for (uint32_t i = 0; i < words->count; i++) size += strlen(words->text + size) + 1;
    return size;
}

// Fills `list` and its NULL, and returns the end of the text.
static char *lay_out(const struct words *words, char **list, char *text) {
    memcpy(text, words->text, size_of(words));
    for (uint32_t i = 0; i < words->count; i++, text += strlen(text) + 1) list[i] = text;
    return text;
}

// It is each schedule's first block, so it is always at one address and can be laid out just once.
static char **first_block(const struct words *arguments, const struct words *variables) {
    static void *laid_out;
    static size_t size;
    if (laid_out) return memcpy(allocate(size), laid_out, size);
    size_t pointers = arguments->count + variables->count + 2;
    size = pointers * sizeof(char *) + size_of(arguments) + size_of(variables);
    char **list = allocate(size);
    lay_out(variables, list + arguments->count + 1, lay_out(arguments, list, (char *)(list + pointers)));
    laid_out = memcpy(map_pages(0, size), list, size);
    return list;
}

char **environment_start(int *argument_count) {
    const struct words *arguments = &sim.channel->settings.arguments;
    char **list = first_block(arguments, &sim.channel->settings.environment);
    environ = list + arguments->count + 1;
    program_invocation_name = program_invocation_short_name = list[0];
    if (changed_variables) tzset();
    changed_variables = false;
    *argument_count = (int)arguments->count;
    return list;
}

// Replaces the variable whose name is the first `length` bytes of `name` with `entry`, or with
// nothing. The list is copied each time, since the program may be holding the old one.
static int replace(const char *name, size_t length, char *entry) {
    if (!length || memchr(name, '=', length)) return through_errno(EINVAL);
    size_t count = 0, kept = 0;
    while (environ && environ[count]) count++;
    char **list = allocate((count + 2) * sizeof *list);
    for (size_t i = 0; i < count; i++)
        if (strncmp(environ[i], name, length) != 0 || environ[i][length] != '=') list[kept++] = environ[i];
    list[kept] = entry;
    environ = list;
    changed_variables = true;
    spin_note_change();
    return 0;
}

GUEST(char *, getenv, const char *name) {
    ENTER();
    step(OP_CALL, SHARED_LIBC, false);
    return getenv(name);
}
PROVIDE(secure_getenv, guest_getenv);

GUEST(int, setenv, const char *name, const char *value, int overwrite) {
    ENTER();
    step(OP_CALL, SHARED_LIBC, true);
    if (!name) return through_errno(EINVAL);
    if (!overwrite && getenv(name)) return 0;
    size_t size = strlen(name) + strlen(value) + 2;
    char *entry = allocate(size);
    snprintf(entry, size, "%s=%s", name, value);
    return replace(name, strlen(name), entry);
}

GUEST(int, unsetenv, const char *name) {
    ENTER();
    step(OP_CALL, SHARED_LIBC, true);
    return name ? replace(name, strlen(name), NULL) : through_errno(EINVAL);
}

GUEST(int, putenv, char *entry) {
    ENTER();
    step(OP_CALL, SHARED_LIBC, true);
    size_t length = strcspn(entry, "=");
    return replace(entry, length, entry[length] ? entry : NULL);
}

GUEST(int, clearenv, void) {
    environ = NULL;
    changed_variables = true;
    return 0;
}

GUEST(char *, setlocale, int category, const char *locale) {
    changed_locale = true;
    return setlocale(category, locale);
}

// An index of 0 is how glibc is told to forget an earlier scan.
static void begin_parsing(const char *options) {
    if (parsed_options) return;
    parsed_options = true;
    int index = optind;
    optind = 0;
    (void)getopt(1, (char *[]){"", NULL}, options);
    optind = index;
}

GUEST(int, getopt, int count, char *const *arguments, const char *options) {
    begin_parsing(options);
    return getopt(count, arguments, options);
}

// What <unistd.h> calls in strict POSIX mode. The order of scanning is fixed by the first call.
GUEST(int, __posix_getopt, int count, char *const *arguments, const char *options) {
    begin_parsing("+");
    return getopt(count, arguments, options);
}

GUEST(int, getopt_long, int count, char *const *arguments, const char *options, const struct option *words,
      int *index) {
    begin_parsing(options);
    return getopt_long(count, arguments, options, words, index);
}

GUEST(int, getopt_long_only, int count, char *const *arguments, const char *options,
      const struct option *words, int *index) {
    begin_parsing(options);
    return getopt_long_only(count, arguments, options, words, index);
}
