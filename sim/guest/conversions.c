#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <wchar.h>

#include "guest/bind.h"
#include "guest/conversions.h"
#include "guest/streams.h"
#include "memory/access.h"

// In the program's heap, so that races on it are seen.
static struct shared {
    struct tm calendar;
    char text[64];
} * shared;
static mbstate_t shift_state;

void conversions_reset(void) {
    shared = NULL;
    shift_state = (mbstate_t){0};
}

static struct shared *shared_buffers(void) {
    if (!shared) shared = heap_allocate(sizeof *shared, 0, BLOCK_INTERNAL, true);
    return shared;
}

static void *will_write(void *result, size_t size) {
    access_begin(result, true);
    access_write(result, size);
    return result;
}

#define CALENDAR(name) \
    GUEST(struct tm *, name##_r, const time_t *time, struct tm *result) { \
        ENTER(); \
        return name##_r(time, will_write(result, sizeof *result)); \
    } \
    GUEST(struct tm *, name, const time_t *time) { \
        ENTER(); \
        tzset(); \
        return name##_r(time, will_write(&shared_buffers()->calendar, sizeof(struct tm))); \
    }

CALENDAR(gmtime)
CALENDAR(localtime)

GUEST(char *, asctime, const struct tm *calendar) {
    ENTER();
    return asctime_r(calendar, will_write(shared_buffers()->text, sizeof shared->text));
}

GUEST(char *, ctime, const time_t *time) {
    ENTER();
    return ctime_r(time, will_write(shared_buffers()->text, sizeof shared->text));
}

GUEST(size_t, strftime, char *text, size_t size, const char *format, const struct tm *calendar) {
    ENTER();
    access_begin(text, true);
    access_read(calendar, sizeof *calendar);
    size_t length = strftime(text, size, format, calendar);
    if (length) access_write(text, length + 1);
    return length;
}

GUEST(int, rand_r, unsigned *seed) {
    ENTER();
    return rand_r(will_write(seed, sizeof *seed));
}

GUEST(size_t, mbrtowc, wchar_t *result, const char *bytes, size_t size, mbstate_t *state) {
    return mbrtowc(result, bytes, size, state ? state : &shift_state);
}
PROVIDE(mbrtoc32, guest_mbrtowc);

GUEST(size_t, mbrlen, const char *bytes, size_t size, mbstate_t *state) {
    return guest_mbrtowc(NULL, bytes, size, state);
}
PROVIDE(__mbrlen, guest_mbrlen);

static size_t size_of_conversion(const char *modifiers, char conversion, size_t width, const void *target) {
    bool is_long = *modifiers == 'l';
    if (*modifiers == 'm' || conversion == 'p') return sizeof(void *);
    if (conversion == 'c') return width ? width : 1;
    if (conversion == 's' || conversion == '[') return is_long ? sizeof(wchar_t) : strlen(target) + 1;
    if (strchr("aAeEfFgG", conversion)) return is_long ? sizeof(double) : sizeof(float);
    if (*modifiers == 'h') return modifiers[1] == 'h' ? 1 : sizeof(short);
    return strchr("lLqjzt", *modifiers) ? sizeof(long) : sizeof(int);
}

// Checks, once it is done, what a scan stored through its first `assigned` arguments.
static int check_scan(int assigned, const char *format, va_list arguments) {
    int checked = 0;
    for (const char *at = format; checked < assigned && (at = strchr(at, '%')); at++) {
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
        checked += conversion != 'n';
    }
    return assigned;
}

#define SCANS(name, begin, call, ...) \
    GUEST(int, name, __VA_ARGS__, ...) { \
        ENTER(); \
        va_list arguments, again; \
        va_start(arguments, format); \
        va_copy(again, arguments); \
        begin; \
        int assigned = check_scan(call, format, again); \
        va_end(again); \
        va_end(arguments); \
        return assigned; \
    }

SCANS(sscanf, (access_begin(text, true), access_read_string(text, PTRDIFF_MAX)),
      vsscanf(text, format, arguments), const char *text, const char *format)
SCANS(fscanf, streams_step(file), vfscanf(file, format, arguments), FILE *file, const char *format)
