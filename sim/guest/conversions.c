#include <arpa/inet.h>
#include <stdlib.h>
#include <time.h>
#include <wchar.h>

#include "guest/bind.h"
#include "guest/conversions.h"
#include "guest/threads.h"
#include "memory/access.h"

enum { DATE_SIZE = 26 };

// In the program's heap, so that races on it are seen.
static struct shared {
    struct tm calendar;
    char text[DATE_SIZE];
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

static const void *will_read(const void *argument, size_t size) {
    access_read(argument, size);
    return argument;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types
// libc reads TZ once for the calls that end in _r, and so would keep an earlier schedule's.
#define CONVERTS(type, name, argument_type, shared_result, size) \
    GUEST(type *, name##_r, const argument_type *argument, type *result) { \
        ENTER(); \
        will_write(result, size); \
        tzset(); \
        return name##_r(will_read(argument, sizeof *argument), result); \
    } \
    GUEST(type *, name, const argument_type *argument) { \
        ENTER(); \
        return guest_##name##_r(argument, shared_result); \
    }

CONVERTS(struct tm, gmtime, time_t, &shared_buffers()->calendar, sizeof(struct tm))
CONVERTS(struct tm, localtime, time_t, &shared_buffers()->calendar, sizeof(struct tm))
CONVERTS(char, asctime, struct tm, shared_buffers()->text, DATE_SIZE)
CONVERTS(char, ctime, time_t, shared_buffers()->text, DATE_SIZE)
// NOLINTEND(bugprone-macro-parentheses)

GUEST(time_t, mktime, struct tm *calendar) {
    ENTER();
    return mktime(will_write(calendar, sizeof *calendar));
}

GUEST(time_t, timegm, struct tm *calendar) {
    ENTER();
    return timegm(will_write(calendar, sizeof *calendar));
}

GUEST(char *, strptime, const char *text, const char *format, struct tm *calendar) {
    ENTER();
    will_write(calendar, sizeof *calendar);
    access_read(text, 1);
    return strptime(text, format, calendar);
}

// libc's buffer is a real thread-local, which all simulated threads would share.
GUEST(const char *, inet_ntoa, struct in_addr address) {
    ENTER();
    char **text = &self()->address_text;
    if (!*text) *text = heap_allocate(INET_ADDRSTRLEN, 0, BLOCK_INTERNAL, true);
    return inet_ntop(AF_INET, &address, will_write(*text, INET_ADDRSTRLEN), INET_ADDRSTRLEN);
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
