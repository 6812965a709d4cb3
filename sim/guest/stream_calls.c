// Reading, moving and asking about streams. printing.c has the writing.
#include <string.h>

#include "guest/bind.h"
#include "guest/malloc.h"
#include "guest/streams.h"
#include "memory/access.h"

GUEST(int, fgetc, FILE *file) {
    ENTER();
    streams_step_cancellably(file);
    return fgetc(file);
}
PROVIDE(getc, guest_fgetc);
PROVIDE(__uflow, guest_fgetc); // what is left of an inlined getc_unlocked

GUEST(int, getchar, void) {
    ENTER();
    return guest_fgetc(stdin);
}

GUEST(char *, fgets, char *line, int size, FILE *file) {
    ENTER();
    streams_step_cancellably(file);
    if (!fgets(line, size, file)) return NULL;
    access_write(line, strlen(line) + 1);
    return line;
}

GUEST(size_t, fread, void *items, size_t size, size_t count, FILE *file) {
    ENTER();
    streams_step_cancellably(file);
    size_t got = fread(items, size, count, file);
    access_write(items, got * size);
    return got;
}

GUEST(ssize_t, getdelim, char **line, size_t *capacity, int delimiter, FILE *file) {
    ENTER();
    streams_step_cancellably(file);
    ssize_t length;
    const char *text = streams_read_line(file, delimiter, &length);
    if (length < 0) return length;
    access_read(line, sizeof *line);
    if (*line && *capacity > (size_t)length) {
        access_write(*line, (size_t)length + 1);
        memcpy(*line, text, (size_t)length + 1);
    } else {
        char *old = *line;
        access_write(line, sizeof *line);
        *line = program_string(text, (size_t)length);
        *capacity = (size_t)length + 1;
        program_free(old);
    }
    return length;
}
PROVIDE(__getdelim, guest_getdelim);

GUEST(ssize_t, getline, char **line, size_t *capacity, FILE *file) {
    ENTER();
    return guest_getdelim(line, capacity, '\n', file);
}

#define STEPS(type, name, arguments, ...) \
    GUEST(type, name, __VA_ARGS__) { \
        ENTER(); \
        streams_step(file); \
        return name arguments; \
    }

STEPS(int, ungetc, (byte, file), int byte, FILE *file)
STEPS(int, fseek, (file, offset, whence), FILE *file, long offset, int whence)
STEPS(long, ftell, (file), FILE *file)
STEPS(int, fgetpos, (file, position), FILE *file, fpos_t *position)
STEPS(int, fsetpos, (file, position), FILE *file, const fpos_t *position)
PROVIDE(fseeko, guest_fseek);
PROVIDE(ftello, guest_ftell);

GUEST(void, rewind, FILE *file) {
    ENTER();
    streams_step(file);
    rewind(file);
}

GUEST(int, feof, FILE *file) {
    ENTER();
    return feof(streams_step_for_flags(file));
}

GUEST(int, ferror, FILE *file) {
    ENTER();
    return ferror(streams_step_for_flags(file));
}

GUEST(void, clearerr, FILE *file) {
    ENTER();
    clearerr(streams_step_for_flags(file));
}
