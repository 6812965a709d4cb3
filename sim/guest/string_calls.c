#include "guest/string_calls.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/malloc.h"
#include "memory/access.h"

static char *token_rest;

void strings_reset(void) {
    token_rest = NULL;
}

static size_t begin_reading(const char *text, size_t limit) {
    access_begin(text, false);
    return access_read_string(text, limit);
}

GUEST(size_t, strlen, const char *text) {
    ENTER();
    return begin_reading(text, WHOLE_STRING);
}

GUEST(size_t, strnlen, const char *text, size_t limit) {
    ENTER();
    return begin_reading(text, limit);
}

GUEST(char *, strdup, const char *text) {
    ENTER();
    return program_runs_out() ? NULL : program_string(text, begin_reading(text, WHOLE_STRING));
}

GUEST(char *, strndup, const char *text, size_t limit) {
    ENTER();
    return program_runs_out() ? NULL : program_string(text, begin_reading(text, limit));
}

// Copies at most `limit` bytes and a NUL, and returns where the NUL went.
static char *put(char *to, const char *from, size_t limit) {
    size_t length = access_read_string(from, limit);
    access_write(to, length + 1);
    memmove(to, from, length);
    to[length] = '\0';
    return to + length;
}

static char *put_padded(char *to, const char *from, size_t size) {
    access_begin(to, true);
    access_read_string(from, size);
    access_write(to, size);
    return stpncpy(to, from, size);
}

static char *append(char *to, const char *from, size_t limit) {
    access_begin(to, true);
    put(to + access_read_string(to, WHOLE_STRING), from, limit);
    return to;
}

GUEST(char *, stpcpy, char *to, const char *from) {
    ENTER();
    access_begin(to, true);
    return put(to, from, WHOLE_STRING);
}

GUEST(char *, strcpy, char *to, const char *from) {
    ENTER();
    access_begin(to, true);
    put(to, from, WHOLE_STRING);
    return to;
}

GUEST(char *, stpncpy, char *to, const char *from, size_t size) {
    ENTER();
    return put_padded(to, from, size);
}

GUEST(char *, strncpy, char *to, const char *from, size_t size) {
    ENTER();
    put_padded(to, from, size);
    return to;
}

GUEST(char *, strcat, char *to, const char *from) {
    ENTER();
    return append(to, from, WHOLE_STRING);
}

GUEST(char *, strncat, char *to, const char *from, size_t limit) {
    ENTER();
    return append(to, from, limit);
}

// Only the bytes up to the first difference count as read.
static int compare(const char *one, const char *other, size_t limit, bool ignore_case) {
    access_begin(one, false);
    size_t valid = heap_valid_prefix((uintptr_t)other, heap_valid_prefix((uintptr_t)one, limit)), same = 0;
    int difference = 0;
    for (; same < valid; same++) {
        int left = (unsigned char)one[same], right = (unsigned char)other[same];
        difference = ignore_case ? tolower(left) - tolower(right) : left - right;
        if (difference || !left) break;
    }
    access_read(one, same < limit ? same + 1 : limit);
    access_read(other, same < limit ? same + 1 : limit);
    return difference;
}

GUEST(int, strcmp, const char *one, const char *other) {
    ENTER();
    return compare(one, other, WHOLE_STRING, false);
}

GUEST(int, strncmp, const char *one, const char *other, size_t limit) {
    ENTER();
    return compare(one, other, limit, false);
}

GUEST(int, strcasecmp, const char *one, const char *other) {
    ENTER();
    return compare(one, other, WHOLE_STRING, true);
}

GUEST(int, strncasecmp, const char *one, const char *other, size_t limit) {
    ENTER();
    return compare(one, other, limit, true);
}

static const char *scan_for(const char *text, int byte) {
    access_begin(text, false);
    size_t valid = heap_valid_prefix((uintptr_t)text, WHOLE_STRING), length = 0;
    while (length < valid && text[length] && text[length] != (char)byte) length++;
    access_read(text, length + 1);
    return text + length;
}

GUEST(const char *, strchrnul, const char *text, int byte) {
    ENTER();
    return scan_for(text, byte);
}

GUEST(const char *, strchr, const char *text, int byte) {
    ENTER();
    const char *stop = scan_for(text, byte);
    return *stop == (char)byte ? stop : NULL;
}
PROVIDE(index, guest_strchr);

GUEST(const char *, strrchr, const char *text, int byte) {
    ENTER();
    begin_reading(text, WHOLE_STRING);
    return strrchr(text, byte);
}
PROVIDE(rindex, guest_strrchr);

// Calls that stop partway: what they passed over is what they read, and one byte more. If they ran
// off a heap block, that is where the check fails.
#define SCANS(type, name, stopped_at) \
    GUEST(type, name, const char *text, const char *pattern) { \
        ENTER(); \
        access_begin(text, false); \
        access_read(text, 1); \
        access_read_string(pattern, WHOLE_STRING); \
        type result = name(text, pattern); \
        access_read_string(text, stopped_at); \
        return result; \
    }

SCANS(size_t, strspn, result + 1)
SCANS(size_t, strcspn, result + 1)
SCANS(const char *, strpbrk, result ? (size_t)(result - text) + 1 : WHOLE_STRING)
SCANS(const char *, strstr, result ? (size_t)(result - text) + strlen(pattern) : WHOLE_STRING)
SCANS(const char *, strcasestr, result ? (size_t)(result - text) + strlen(pattern) : WHOLE_STRING)
SCANS(int, strcoll, WHOLE_STRING)

// Ends the token that starts at `*rest`, and moves past it.
static char *cut(char **rest, const char *separators, bool null_at_end) {
    char *token = *rest, *end = token + strcspn(token, separators);
    access_read(token, (size_t)(end - token) + 1);
    *rest = *end ? end + 1 : null_at_end ? NULL : end;
    if (*end) {
        access_write(end, 1);
        *end = '\0';
    }
    return token;
}

static char *next_token(char *text, const char *separators, char **rest) {
    access_read_string(separators, WHOLE_STRING);
    if (!text) text = *rest;
    if (!text) return NULL;
    access_read(text, 1);
    *rest = text + strspn(text, separators);
    return **rest ? cut(rest, separators, false) : NULL;
}

GUEST(char *, strtok, char *text, const char *separators) {
    ENTER();
    step(OP_CALL, SHARED_LIBC, true);
    return next_token(text, separators, &token_rest);
}

GUEST(char *, strtok_r, char *text, const char *separators, char **rest) {
    ENTER();
    access_begin(rest, true);
    access_write(rest, sizeof *rest);
    return next_token(text, separators, rest);
}

GUEST(char *, strsep, char **rest, const char *separators) {
    ENTER();
    access_begin(rest, true);
    access_write(rest, sizeof *rest);
    return *rest ? cut(rest, separators, true) : NULL;
}

static void finish_parsing(const char *text, char *stop, char **end) {
    access_read(text, (size_t)(stop - text) + 1);
    if (!end) return;
    access_write(end, sizeof *end);
    *end = stop;
}

#define PARSES(type, name, call, end, ...) \
    GUEST(type, name, __VA_ARGS__) { \
        ENTER(); \
        access_begin(text, false); \
        char *stop = (char *)text; \
        type value = (type)(call); \
        finish_parsing(text, stop, end); \
        return value; \
    }

PARSES(long, strtol, strtol(text, &stop, base), end, const char *text, char **end, int base)
PARSES(unsigned long, strtoul, strtoul(text, &stop, base), end, const char *text, char **end, int base)
PARSES(double, strtod, strtod(text, &stop), end, const char *text, char **end)
PARSES(float, strtof, strtof(text, &stop), end, const char *text, char **end)
PARSES(long, atol, strtol(text, &stop, 10), NULL, const char *text)
PARSES(double, atof, strtod(text, &stop), NULL, const char *text)
PROVIDE(strtoll, guest_strtol);
PROVIDE(strtoull, guest_strtoul);
PROVIDE(strtoimax, guest_strtol);
PROVIDE(strtoumax, guest_strtoul);
PROVIDE(atoi, guest_atol);
PROVIDE(atoll, guest_atol);
