// scanf and its kin. libc does the work, and what it stored is then checked.
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "guest/bind.h"
#include "guest/malloc.h"
#include "guest/streams.h"
#include "memory/access.h"

static size_t size_of_conversion(const char *modifiers, char conversion, size_t width, const void *target) {
    bool is_long = *modifiers == 'l';
    if (*modifiers == 'm' || conversion == 'p') return sizeof(void *);
    if (conversion == 'c') return width ? width : 1;
    if (conversion == 's' || conversion == '[') return is_long ? sizeof(wchar_t) : strlen(target) + 1;
    if (strchr("aAeEfFgG", conversion))
        return *modifiers == 'L' ? sizeof(long double) : is_long ? sizeof(double) : sizeof(float);
    if (*modifiers == 'h') return modifiers[1] == 'h' ? 1 : sizeof(short);
    return strchr("lLqjzt", *modifiers) ? sizeof(long) : sizeof(int);
}

// What libc allocated for %m would outlast the schedule, unchecked.
static void move_to_program(char **text, size_t length) {
    char *own = *text;
    *text = program_string(own, length);
    free(own);
}

// Checks, once it is done, what a scan stored through its first `assigned` arguments, and a
// %n straight after them.
static int check_scan(int assigned, const char *format, va_list arguments) {
    int checked = 0;
    for (const char *at = format;
         (checked < assigned || (checked && !strncmp(at, "%n", 2))) && (at = strchr(at, '%')); at++) {
        bool is_skipped = *++at == '*' || *at == '%';
        size_t width = 0;
        for (at += *at == '*'; *at >= '0' && *at <= '9'; at++) width = width * 10 + (size_t)(*at - '0');
        const char *modifiers = at;
        char conversion = *(at += strspn(at, "hlLqjztm"));
        if (conversion == '[') at = strchr(at + (at[1] == '^' ? 3 : 2), ']');
        if (!at || !conversion || conversion == '$') break;
        if (is_skipped) continue;
        void *target = va_arg(arguments, void *);
        access_write(target, size_of_conversion(modifiers, conversion, width, target));
        if (*modifiers == 'm' && modifiers[1] != 'l')
            move_to_program(target, conversion == 'c' ? (width ? width : 1) : strlen(*(char **)target));
        checked += conversion != 'n';
    }
    return assigned;
}

static int scan_string(const char *text, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    access_begin(text, false);
    access_read_string(text, WHOLE_STRING);
    int assigned = check_scan(vsscanf(text, format, arguments), format, again);
    va_end(again);
    return assigned;
}

static int scan_stream(FILE *file, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    streams_step_cancellably(file);
    int assigned = check_scan(vfscanf(file, format, arguments), format, again);
    va_end(again);
    return assigned;
}

GUEST_FORMATS(sscanf, scan_string(text, format, arguments), const char *text, const char *format)
GUEST_FORMATS(fscanf, scan_stream(file, format, arguments), FILE *file, const char *format)
GUEST_FORMATS(scanf, scan_stream(stdin, format, arguments), const char *format)
