// printf and its kin. Each call on a stream is one step, and the strings that it reads are checked.
#include <err.h>
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "core/arena.h"
#include "guest/bind.h"
#include "guest/files.h"
#include "guest/guest.h"
#include "guest/malloc.h"
#include "guest/streams.h"
#include "guest/threads.h"
#include "memory/access.h"

// Takes the arguments of the conversion after a %. NULL: the rest cannot be followed.
static const char *check_conversion(const char *at, va_list *arguments) {
    size_t limit = WHOLE_STRING;
    at += strspn(at, "-+ #0'I");
    if (*at == '*') (void)va_arg(*arguments, int), at++;
    at += strspn(at, "0123456789");
    if (*at == '.' && at[1] == '*') {
        int precision = va_arg(*arguments, int);
        if (precision >= 0) limit = (size_t)precision;
        at += 2;
    } else if (*at == '.') {
        for (limit = 0, at++; *at >= '0' && *at <= '9'; at++) limit = limit * 10 + (size_t)(*at - '0');
    }
    const char *modifiers = at;
    at += strspn(at, "hlLqjzZt");
    if (!*at || !strchr("%mdiouxXbcspnaAeEfFgG", *at)) return NULL; // numbered arguments, for one
    if (*at == 's') {
        const char *text = va_arg(*arguments, const char *);
        if (text && at == modifiers) access_read_string(text, limit);
    } else if (strchr("aAeEfFgG", *at)) {
        (void)(*modifiers == 'L' ? va_arg(*arguments, long double) : va_arg(*arguments, double));
    } else if (*at != '%' && *at != 'm') {
        (void)va_arg(*arguments, uintptr_t);
    }
    return at + 1;
}

static void check_arguments(const char *format, va_list arguments) {
    va_list copy;
    va_copy(copy, arguments);
    access_read_string(format, WHOLE_STRING);
    for (const char *at = format; at && (at = strchr(at, '%'));) at = check_conversion(at + 1, &copy);
    va_end(copy);
}

static int print_to_stream(FILE *file, const char *format, va_list arguments) {
    streams_step_cancellably(file);
    check_arguments(format, arguments);
    return vfprintf(file, format, arguments);
}

// The text is good until the next call, so no step may come between.
static const char *render(const char *format, va_list arguments, int *length) {
    static char *text;
    check_arguments(format, arguments);
    free(text);
    *length = vasprintf(&text, format, arguments);
    if (*length < 0) text = NULL;
    return text;
}

static int print_to_buffer(char *buffer, size_t size, const char *format, va_list arguments) {
    int length;
    access_begin(buffer, true);
    const char *text = render(format, arguments, &length);
    if (!text || !size) return length;
    size_t kept = (size_t)length < size ? (size_t)length : size - 1;
    access_write(buffer, kept + 1);
    memcpy(buffer, text, kept);
    buffer[kept] = '\0';
    return length;
}

static int print_to_new_string(char **result, const char *format, va_list arguments) {
    int length;
    access_begin(result, true);
    const char *text = render(format, arguments, &length);
    access_write(result, sizeof *result);
    *result = text ? program_string(text, (size_t)length) : NULL;
    return length;
}

static int print_to_descriptor(int descriptor, const char *format, va_list arguments) {
    int length;
    files_step(descriptor);
    cancellation_point();
    const char *text = render(format, arguments, &length);
    if (!text) return length;
    // A write to a pipe can wait, and another thread print meanwhile.
    if (!files_is_console(descriptor)) text = memcpy(arena_allocate((size_t)length), text, (size_t)length);
    return (int)files_write(descriptor, text, (size_t)length);
}

static int complain(void (*print)(const char *, va_list), const char *format, va_list arguments) {
    streams_step_cancellably(stderr);
    if (format) check_arguments(format, arguments);
    print(format, arguments);
    return 0;
}

static int print_and_exit(int status, void (*print)(const char *, va_list), const char *format,
                          va_list arguments) {
    complain(print, format, arguments);
    process_exit(status);
}

GUEST_FORMATS(printf, print_to_stream(stdout, format, arguments), const char *format)
GUEST_FORMATS(fprintf, print_to_stream(file, format, arguments), FILE *file, const char *format)
GUEST_FORMATS(dprintf, print_to_descriptor(descriptor, format, arguments), int descriptor, const char *format)
GUEST_FORMATS(sprintf, print_to_buffer(buffer, WHOLE_STRING, format, arguments), char *buffer,
              const char *format)
GUEST_FORMATS(snprintf, print_to_buffer(buffer, size, format, arguments), char *buffer, size_t size,
              const char *format)
GUEST_FORMATS(asprintf, print_to_new_string(result, format, arguments), char **result, const char *format)
GUEST_FORMATS(warn, complain(vwarn, format, arguments), const char *format)
GUEST_FORMATS(warnx, complain(vwarnx, format, arguments), const char *format)
GUEST_FORMATS(err, print_and_exit(status, vwarn, format, arguments), int status, const char *format)
GUEST_FORMATS(errx, print_and_exit(status, vwarnx, format, arguments), int status, const char *format)

GUEST(int, puts, const char *text) {
    ENTER();
    streams_step_cancellably(stdout);
    access_read_string(text, WHOLE_STRING);
    return puts(text);
}

GUEST(int, fputs, const char *text, FILE *file) {
    ENTER();
    streams_step_cancellably(file);
    access_read_string(text, WHOLE_STRING);
    return fputs(text, file);
}

GUEST(int, fputc, int byte, FILE *file) {
    ENTER();
    streams_step_cancellably(file);
    return fputc(byte, file);
}
PROVIDE(putc, guest_fputc);

// What is left of an inlined putc_unlocked.
GUEST(int, __overflow, FILE *file, int byte) {
    ENTER();
    return guest_fputc(byte, file);
}

GUEST(int, putchar, int byte) {
    ENTER();
    return guest_fputc(byte, stdout);
}

GUEST(size_t, fwrite, const void *items, size_t size, size_t count, FILE *file) {
    ENTER();
    streams_step_cancellably(file);
    access_read(items, size * count);
    return fwrite(items, size, count, file);
}

GUEST(void, perror, const char *prefix) {
    ENTER();
    streams_step_cancellably(stderr);
    bool has_prefix = prefix && access_read_string(prefix, WHOLE_STRING);
    fprintf(stderr, "%s%s%s\n", has_prefix ? prefix : "", has_prefix ? ": " : "", strerror(errno));
}

GUEST(void, error, int status, int number, const char *format, ...) {
    ENTER();
    va_list arguments;
    streams_step_cancellably(stderr);
    fprintf(stderr, "%s: ", program_invocation_name);
    va_start(arguments, format);
    check_arguments(format, arguments);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s%s\n", number ? ": " : "", number ? strerror(number) : "");
    if (status) process_exit(status);
}
