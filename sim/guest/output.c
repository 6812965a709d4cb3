#include "guest/output.h"

#include <string.h>
#include <unistd.h>

#include "core/failure.h"
#include "core/trace.h"

enum { QUOTED_LENGTH = 120 };

static bool echoes;

void output_reset(void) {
    sim.channel->output.length = sim.channel->errors.length = 0;
}

void output_echo(void) {
    echoes = true;
}

bool output_is_echoed(void) {
    return echoes || sim.debugged;
}

// One call can write several times, and its step tells of them all.
static void trace_output(int descriptor, uint64_t offset, size_t size) {
    struct event *event = sim.event;
    if (!event || event->op != OP_PRINT || event->thread != sim.current->id) return;
    if (!event->result) event->value = offset;
    event->result += size;
    if (descriptor == STDERR_FILENO) event->flags |= EVENT_STDERR;
}

void output_write(int descriptor, const void *bytes, size_t size) {
    struct captured *captured = descriptor == STDERR_FILENO ? &sim.channel->errors : &sim.channel->output;
    if (captured->length < MAX_OUTPUT) {
        size_t room = MAX_OUTPUT - captured->length;
        memcpy(captured->text + captured->length, bytes, size < room ? size : room);
    }
    for (size_t done = 0; done < size; done += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + done, size - done < sizeof word ? size - done : sizeof word);
        digest_add(word);
    }
    trace_output(descriptor, captured->length, size);
    captured->length += size;
    sim.spent += size / WRITTEN_BYTES_PER_STEP; // checked at the next step
    if (output_is_echoed() && write(descriptor, bytes, size) < 0) echoes = false;
}

struct lines {
    const char *at, *end;
};

static bool is_blank(char character) {
    return character == ' ' || character == '\t' || character == '\r' || character == '\n';
}

static struct lines lines_of(const struct captured *captured) {
    struct lines lines = {captured->text,
                          captured->text + (captured->length < MAX_OUTPUT ? captured->length : MAX_OUTPUT)};
    while (lines.end > lines.at && is_blank(lines.end[-1])) lines.end--;
    return lines;
}

// Returns its length without trailing blanks, or -1 at the end.
static int next_line(struct lines *lines, const char **line) {
    if (lines->at >= lines->end) return -1;
    const char *stop = memchr(lines->at, '\n', (size_t)(lines->end - lines->at));
    if (!stop) stop = lines->end;
    *line = lines->at;
    lines->at = stop + 1;
    while (stop > *line && is_blank(stop[-1])) stop--;
    return (int)(stop - *line);
}

static int quoted(int length) {
    return length < QUOTED_LENGTH ? length : QUOTED_LENGTH;
}

void output_check(const struct captured *expected) {
    if (sim.channel->output.length > MAX_OUTPUT)
        fail(FAILURE_EXPECTATION, 0, "the output is longer than %d bytes", MAX_OUTPUT);
    struct lines actual = lines_of(&sim.channel->output), wanted = lines_of(expected);
    for (int number = 1;; number++) {
        const char *got = "", *want = "";
        int got_length = next_line(&actual, &got), want_length = next_line(&wanted, &want);
        if (got_length < 0 && want_length < 0) return;
        if (got_length == want_length && !memcmp(got, want, (size_t)got_length)) continue;
        if (got_length < 0)
            failure_begin(FAILURE_EXPECTATION, 0, "the output ends before line %d, which should be \"%.*s\"",
                          number, quoted(want_length), want);
        else if (want_length < 0)
            failure_begin(FAILURE_EXPECTATION, 0, "the output should end before line %d, which is \"%.*s\"",
                          number, quoted(got_length), got);
        else
            failure_begin(FAILURE_EXPECTATION, 0, "output line %d is \"%.*s\", not \"%.*s\"", number,
                          quoted(got_length), got, quoted(want_length), want);
        failure_add_thread(sim.current, 0, "ended the program");
        failure_raise();
    }
}
