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
#include "guest/memory_stream.h"
#include "guest/status.h"
#include "guest/sync.h"
#include "guest/threads.h"
#include "memory/access.h"

enum { STANDARD_STREAMS = 3 };

struct stream {
    struct stream *next;
    FILE *file;
    int descriptor;
    pthread_mutex_t *lock; // made when it is first needed
    char *line;            // libc's buffer for getdelim
    size_t line_capacity;
};

static struct stream standard[STANDARD_STREAMS], *opened;

static pthread_mutex_t *lock_of(struct stream *stream) {
    if (!stream->lock) {
        stream->lock = heap_allocate(sizeof(pthread_mutex_t), 0, BLOCK_INTERNAL, true);
        stream->lock->__data.__kind = PTHREAD_MUTEX_RECURSIVE;
    }
    return stream->lock;
}

void _pthread_cleanup_pop(struct _pthread_cleanup_buffer *buffer, int runs); // glibc's, though in no header

// Others can run during a call only while it waits. libc's own lock would let them in, since all are one real
// thread. That thread's list of frames for longjmp to unwind is emptied, as it would be theirs too.
static void begin_transfer(struct stream *stream) {
    if (!files_can_wait(stream->descriptor)) return;
    _pthread_cleanup_pop(&(struct _pthread_cleanup_buffer){0}, false);
    if (mutex_enter(lock_of(stream))) self()->stream_lock = stream->lock;
}

void streams_end_transfer(void) {
    if (self()->stream_lock) mutex_leave(self()->stream_lock);
    self()->stream_lock = NULL;
}

static ssize_t read_cookie(void *cookie, char *buffer, size_t size) {
    struct stream *stream = cookie;
    begin_transfer(stream);
    ssize_t length = files_read(stream->descriptor, buffer, size);
    streams_end_transfer();
    return length;
}

static ssize_t write_cookie(void *cookie, const char *bytes, size_t size) {
    struct stream *stream = cookie;
    begin_transfer(stream);
    ssize_t length = files_write(stream->descriptor, bytes, size);
    streams_end_transfer();
    return length < 0 ? 0 : length;
}

static int seek_cookie(void *cookie, off64_t *offset, int whence) {
    *offset = files_seek(((struct stream *)cookie)->descriptor, *offset, whence);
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

// What it has not flushed is dropped.
static void discard(struct stream *stream) {
    __fpurge(stream->file);
    fclose(stream->file);
    free(stream->line);
}

void streams_reset(void) {
    for (; opened; opened = opened->next) discard(opened);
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

static void step_for(FILE *file, int descriptor) {
    files_step(descriptor);
    pthread_mutex_t *lock = stream_of(file)->lock;
    if (!lock) return;
    mutex_lock(lock);
    mutex_unlock(lock);
    stream_of(file); // it may have been closed meanwhile
    if (UNLIKELY(sim.tracing) && files_is_console(descriptor)) sim.event = trace_note(OP_PRINT, 0);
}

void streams_step(FILE *file) {
    step_for(file, stream_of(file)->descriptor);
}

void streams_step_cancellably(FILE *file) {
    streams_step(file);
    cancellation_point();
}

FILE *streams_step_for_flags(FILE *file) {
    if (!files_is_console(stream_of(file)->descriptor)) streams_step(file);
    return file;
}

const char *streams_read_line(FILE *file, int delimiter, ssize_t *length) {
    struct stream *stream = stream_of(file);
    *length = getdelim(&stream->line, &stream->line_capacity, delimiter, file);
    return stream->line;
}

static struct stream *first_unflushed(bool has_descriptor) {
    struct stream *stream = opened;
    while (stream && (!__fpending(stream->file) || (has_descriptor && stream->descriptor == NO_DESCRIPTOR)))
        stream = stream->next;
    return stream;
}

// As in libc, it waits for no lock.
void streams_flush_at_exit(void) {
    for (struct stream *stream; (stream = first_unflushed(true));)
        if (fflush(stream->file)) __fpurge(stream->file);
}

static int flush_all(void) {
    files_step(NO_DESCRIPTOR);
    int status = 0;
    for (struct stream *stream; (stream = first_unflushed(false));) {
        pthread_mutex_t *lock = stream->lock;
        if (lock) mutex_lock(lock), mutex_unlock(lock);
        bool is_due = stream == first_unflushed(false); // it may have been closed meanwhile
        if (is_due && fflush(stream->file)) status = EOF, __fpurge(stream->file);
    }
    return status;
}

GUEST(int, fflush, FILE *file) {
    ENTER();
    if (!file) return flush_all();
    if (!files_is_console(stream_of(file)->descriptor)) streams_step_cancellably(file);
    return fflush(file);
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

static int access_mode_of(const char *mode) {
    return strchr(mode, '+') ? O_RDWR : mode[0] == 'r' ? O_RDONLY : O_WRONLY;
}

static int open_with_mode(const char *path, const char *mode) {
    access_read_string(path, PATH_MAX);
    if (!mode[0] || !strchr("rwa", mode[0])) return through_errno(EINVAL);
    int flags = access_mode_of(mode);
    if (mode[0] != 'r')
        flags |= O_CREAT | (mode[0] == 'a' ? O_APPEND : O_TRUNC) | (strchr(mode, 'x') ? O_EXCL : 0);
    if (strchr(mode, 'e')) flags |= O_CLOEXEC;
    int descriptor = files_open(path, flags);
    if (descriptor >= 0 && mode[0] == 'a' && !strchr(mode, '+') && files_host(descriptor) >= 0)
        files_seek(descriptor, 0, SEEK_END); // for ftell
    return descriptor;
}

GUEST(FILE *, fopen, const char *path, const char *mode) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    return open_on(open_with_mode(path, mode), mode);
}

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
    files_duplicate(opened_now, own, 0);
    if (opened_now != own) files_close(opened_now);
    return file;
}

GUEST(FILE *, fdopen, int descriptor, const char *mode) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    if (!files_allows(descriptor, access_mode_of(mode)))
        return errno = files_is_open(descriptor) ? EINVAL : EBADF, NULL;
    if (mode[0] == 'a') files_control(descriptor, F_SETFL, files_control(descriptor, F_GETFL, 0) | O_APPEND);
    return open_on(descriptor, mode);
}

GUEST(FILE *, tmpfile, void) {
    ENTER();
    files_step(NO_DESCRIPTOR);
    return open_on(files_open(NULL, O_RDWR), "w+");
}

GUEST(FILE *, fmemopen, void *buffer, size_t size, const char *mode) {
    struct stream *stream = new_stream(NO_DESCRIPTOR);
    stream->file = fmemopen(buffer, size, mode);
    return keep(stream);
}

GUEST(FILE *, open_memstream, char **text, size_t *length) {
    ENTER();
    struct stream *stream = new_stream(NO_DESCRIPTOR);
    stream->file = memory_stream_open(text, length);
    return keep(stream);
}

GUEST(int, fclose, FILE *file) {
    ENTER();
    step_for(file, NO_DESCRIPTOR);
    struct stream *stream = stream_of(file), **link = &opened;
    int status = __fpending(file) ? fflush(file) : 0;
    while (*link && *link != stream) link = &(*link)->next;
    if (*link) {
        *link = stream->next;
        discard(stream);
    }
    return stream->descriptor != NO_DESCRIPTOR && files_close(stream->descriptor) ? EOF : status;
}

GUEST(int, fileno, FILE *file) {
    ENTER();
    int descriptor = stream_of(file)->descriptor;
    return descriptor == NO_DESCRIPTOR ? through_errno(EBADF) : descriptor;
}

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

GUEST(void, flockfile, FILE *file) {
    ENTER();
    mutex_lock(lock_of(stream_of(file)));
}

GUEST(int, ftrylockfile, FILE *file) {
    ENTER();
    return mutex_try(lock_of(stream_of(file)));
}

GUEST(void, funlockfile, FILE *file) {
    ENTER();
    mutex_unlock(lock_of(stream_of(file)));
}
