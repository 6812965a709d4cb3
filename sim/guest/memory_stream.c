#include "guest/memory_stream.h"

#include <string.h>

#include "core/arena.h"
#include "guest/malloc.h"
#include "guest/status.h"
#include "memory/access.h"

struct memory_stream {
    char **text; // these two belong to the caller
    size_t *length;
    char *buffer; // zeros follow `end`
    size_t capacity, end, position;
};

// libc is in the middle of a call, so none of this may be a step.
static void move_to(struct memory_stream *stream, size_t position) {
    if (position >= stream->capacity) {
        stream->capacity = 2 * position + 1;
        char *grown = memset(program_malloc(stream->capacity), 0, stream->capacity);
        if (stream->buffer) {
            memcpy(grown, stream->buffer, stream->end);
            access_forget((uintptr_t)stream->buffer, stream->end + 1);
            heap_free(heap_block_near((uintptr_t)stream->buffer));
        }
        stream->buffer = grown;
    }
    if (position > stream->end) stream->end = position;
    *stream->text = stream->buffer;
    *stream->length = stream->position = position;
}

static ssize_t write_cookie(void *cookie, const char *bytes, size_t size) {
    struct memory_stream *stream = cookie;
    move_to(stream, stream->position + size);
    memcpy(stream->buffer + stream->position - size, bytes, size);
    return (ssize_t)size;
}

static int seek_cookie(void *cookie, off64_t *offset, int whence) {
    struct memory_stream *stream = cookie;
    *offset += (off64_t)(whence == SEEK_CUR ? stream->position : whence == SEEK_END ? stream->end : 0);
    if (*offset < 0 || (uint64_t)*offset > HEAP_LIMIT) return through_errno(EINVAL);
    move_to(stream, (size_t)*offset);
    return 0;
}

static int close_cookie(void *cookie) {
    struct memory_stream *stream = cookie;
    stream->buffer[stream->position] = '\0';
    return 0;
}

FILE *memory_stream_open(char **text, size_t *length) {
    struct memory_stream *stream = arena_allocate(sizeof *stream);
    *stream = (struct memory_stream){.text = text, .length = length};
    move_to(stream, 0);
    return fopencookie(stream, "w", (cookie_io_functions_t){NULL, write_cookie, seek_cookie, close_cookie});
}
