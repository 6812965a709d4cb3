#include "guest/streams.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>

#include "core/arena.h"
#include "core/failure.h"
#include "guest/bind.h"
#include "guest/files.h"
#include "guest/malloc.h"
#include "guest/status.h"
#include "guest/sync.h"
#include "memory/access.h"

enum { STANDARD_STREAMS = 3 };

struct stream {
    struct stream *next;
    FILE *file;
    int descriptor;
    pthread_mutex_t *lock; // made by the first flockfile
    char **text;           // these two belong to open_memstream's caller
    size_t *length;
    char *buffer;
    size_t used;
};

static struct stream standard[STANDARD_STREAMS], *opened;
static bool abandoning; // the schedule is over, so its memory must be left alone

static ssize_t read_cookie(void *cookie, char *buffer, size_t size) {
    return files_read(((struct stream *)cookie)->descriptor, buffer, size);
}

static ssize_t write_cookie(void *cookie, const char *bytes, size_t size) {
    struct stream *stream = cookie;
    if (abandoning) return (ssize_t)size;
    if (!stream->text) {
        ssize_t written = files_write(stream->descriptor, bytes, size);
        return written < 0 ? 0 : written;
    }
    // libc is in the middle of a call, so this must not be a step.
    if (stream->used + size >= heap_block_near((uintptr_t)stream->buffer)->size) {
        char *grown = memcpy(program_malloc(2 * (stream->used + size)), stream->buffer, stream->used);
        access_forget((uintptr_t)stream->buffer, stream->used);
        heap_free(heap_block_near((uintptr_t)stream->buffer));
        stream->buffer = grown;
    }
    memcpy(stream->buffer + stream->used, bytes, size);
    stream->buffer[stream->used += size] = '\0';
    *stream->text = stream->buffer;
    *stream->length = stream->used;
    return (ssize_t)size;
}

static int seek_cookie(void *cookie, off64_t *offset, int whence) {
    const struct stream *stream = cookie;
    if (stream->text && whence == SEEK_CUR && !*offset)
        *offset = (off64_t)stream->used;
    else
        *offset = files_seek(stream->descriptor, *offset, whence);
    return *offset < 0 ? -1 : 0;
}

static FILE *attach(struct stream *stream, const char *mode) {
    return stream->file = fopencookie(stream, mode,
                                      (cookie_io_functions_t){read_cookie, write_cookie, seek_cookie, NULL});
}

// Unbuffered, so that output is in order of the steps that made it, up to the moment of a crash.
void streams_install(void) {
    for (int i = 0; i < STANDARD_STREAMS; i++) {
        standard[i].descriptor = i;
        setvbuf(attach(&standard[i], i ? "w" : "r"), NULL, _IONBF, 0);
    }
}

void streams_reset(void) {
    abandoning = true;
    for (; opened; opened = opened->next) {
        __fpurge(opened->file);
        fclose(opened->file);
    }
    abandoning = false;
    for (int i = 0; i < STANDARD_STREAMS; i++) {
        standard[i].lock = NULL;
        clearerr_unlocked(standard[i].file);
    }
    __fpurge(stdin = standard[0].file);
    stdout = standard[1].file;
    stderr = standard[2].file;
}

static struct stream *stream_of(const FILE *file) {
    for (int i = 0; i < STANDARD_STREAMS; i++)
        if (standard[i].file == file) return &standard[i];
    for (struct stream *stream = opened; stream; stream = stream->next)
        if (stream->file == file) return stream;
    if (!file) fail(FAILURE_CRASH, 0, "a stdio call on a null stream");
    misuse(0, "a stdio call on a stream that is closed, or was never opened");
}

void streams_step(FILE *file) {
    files_step(stream_of(file)->descriptor);
    pthread_mutex_t *lock = stream_of(file)->lock;
    if (!lock) return;
    mutex_lock(lock);
    mutex_unlock(lock);
    if (UNLIKELY(sim.tracing)) sim.event = trace_note(OP_PRINT, 0);
}

static struct stream *new_stream(int descriptor) {
    struct stream *stream = arena_allocate(sizeof *stream);
    stream->descriptor = descriptor;
    return stream;
}

static FILE *keep(struct stream *stream) {
    if (!stream->file) return NULL;
    stream->next = opened;
    opened = stream;
    return stream->file;
}

static FILE *open_on(int descriptor, const char *mode) {
    if (descriptor < 0) return NULL;
    struct stream *stream = new_stream(descriptor);
    const char access[] = {mode[0], strchr(mode, '+') ? '+' : '\0', '\0'};
    if (attach(stream, access) && files_is_console(descriptor)) setvbuf(stream->file, NULL, _IONBF, 0);
    return keep(stream);
}

static int open_with_mode(const char *path, const char *mode) {
    access_read_string(path, PATH_MAX);
    if (!mode[0] || !strchr("rwa", mode[0])) return through_errno(EINVAL);
    int flags = strchr(mode, '+') ? O_RDWR : mode[0] == 'r' ? O_RDONLY : O_WRONLY;
    if (mode[0] != 'r')
        flags |= O_CREAT | (mode[0] == 'a' ? O_APPEND : O_TRUNC) | (strchr(mode, 'x') ? O_EXCL : 0);
    return files_open(path, flags);
}

GUEST(FILE *, fopen, const char *path, const char *mode) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    return open_on(open_with_mode(path, mode), mode);
}
PROVIDE(fopen64, guest_fopen);

// The stream keeps its descriptor, and with it the direction that it was made for.
GUEST(FILE *, freopen, const char *path, const char *mode, FILE *file) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    int own = stream_of(file)->descriptor;
    if (!path) return file;
    if (own == NO_DESCRIPTOR || (mode[0] == 'r' ? !__freadable(file) : !__fwritable(file)))
        refuse("the program calls freopen to turn a stream round, which cannot be simulated");
    fflush(file);
    __fpurge(file);
    clearerr(file);
    int opened_now = open_with_mode(path, mode);
    if (opened_now < 0) return NULL;
    files_duplicate(opened_now, own);
    if (opened_now != own) files_close(opened_now);
    return file;
}

GUEST(FILE *, fdopen, int descriptor, const char *mode) {
    return open_on(files_is_open(descriptor) ? descriptor : through_errno(EBADF), mode);
}

GUEST(FILE *, tmpfile, void) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    return open_on(files_open(NULL, O_RDWR), "w+");
}
PROVIDE(tmpfile64, guest_tmpfile);

GUEST(FILE *, fmemopen, void *buffer, size_t size, const char *mode) {
    struct stream *stream = new_stream(NO_DESCRIPTOR);
    stream->file = fmemopen(buffer, size, mode);
    return keep(stream);
}

GUEST(FILE *, open_memstream, char **text, size_t *length) {
    ENTER();
    struct stream *stream = new_stream(NO_DESCRIPTOR);
    stream->text = text;
    stream->length = length;
    *text = stream->buffer = program_string("", 0);
    *length = 0;
    attach(stream, "w");
    return keep(stream);
}

GUEST(int, fclose, FILE *file) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    struct stream *stream = stream_of(file), **link = &opened;
    while (*link && *link != stream) link = &(*link)->next;
    int status = 0;
    if (*link) {
        *link = stream->next;
        status = fclose(file);
    }
    return stream->descriptor != NO_DESCRIPTOR && files_close(stream->descriptor) ? EOF : status;
}

GUEST(int, fileno, FILE *file) {
    ENTER();
    int descriptor = stream_of(file)->descriptor;
    return descriptor == NO_DESCRIPTOR ? through_errno(EBADF) : descriptor;
}
PROVIDE(fileno_unlocked, guest_fileno);

// The program's buffer would not outlast its schedule, so libc keeps its own.
static void set_buffering(FILE *file, int mode) {
    const struct stream *stream = stream_of(file);
    bool is_standard = stream >= standard && stream < standard + STANDARD_STREAMS;
    if (!is_standard && !files_is_console(stream->descriptor)) setvbuf(file, NULL, mode, 0);
}

GUEST(int, setvbuf, FILE *file, char *buffer, int mode, size_t size) {
    ENTER();
    (void)buffer, (void)size;
    set_buffering(file, mode);
    return 0;
}

GUEST(void, setbuf, FILE *file, char *buffer) {
    ENTER();
    set_buffering(file, buffer ? _IOFBF : _IONBF);
}
PROVIDE(setbuffer, guest_setbuf);

GUEST(void, setlinebuf, FILE *file) {
    ENTER();
    set_buffering(file, _IOLBF);
}

static pthread_mutex_t *lock_of(FILE *file) {
    struct stream *stream = stream_of(file);
    if (!stream->lock) {
        stream->lock = heap_allocate(sizeof(pthread_mutex_t), 0, BLOCK_INTERNAL, true);
        stream->lock->__data.__kind = PTHREAD_MUTEX_RECURSIVE;
    }
    return stream->lock;
}

GUEST(void, flockfile, FILE *file) {
    ENTER();
    mutex_lock(lock_of(file));
}

GUEST(int, ftrylockfile, FILE *file) {
    ENTER();
    return mutex_try(lock_of(file));
}

GUEST(void, funlockfile, FILE *file) {
    ENTER();
    mutex_unlock(lock_of(file));
}

GUEST(int, fgetc, FILE *file) {
    ENTER();
    streams_step(file);
    return fgetc(file);
}
PROVIDE(getc, guest_fgetc);

GUEST(int, getchar, void) {
    ENTER();
    streams_step(stdin);
    return fgetc(stdin);
}

GUEST(char *, fgets, char *line, int size, FILE *file) {
    ENTER();
    streams_step(file);
    if (!fgets(line, size, file)) return NULL;
    access_write(line, strlen(line) + 1);
    return line;
}

GUEST(size_t, fread, void *items, size_t size, size_t count, FILE *file) {
    ENTER();
    streams_step(file);
    size_t got = fread(items, size, count, file);
    access_write(items, got * size);
    return got;
}

GUEST(ssize_t, getdelim, char **line, size_t *capacity, int delimiter, FILE *file) {
    ENTER();
    static char *scratch;
    static size_t scratch_capacity;
    streams_step(file);
    ssize_t length = getdelim(&scratch, &scratch_capacity, delimiter, file);
    if (length < 0) return length;
    if (*line && *capacity > (size_t)length) {
        access_write(*line, (size_t)length + 1);
        memcpy(*line, scratch, (size_t)length + 1);
    } else {
        char *old = *line;
        *line = program_string(scratch, (size_t)length);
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
