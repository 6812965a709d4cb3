#include "guest/output.h"

#include <string.h>
#include <unistd.h>

#include "core/trace.h"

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
