#include "platform/notes.h"

#include <stdio.h>
#include <string.h>

#include <unweave/instruction.h>

#include "core/backtrace.h"
#include "memory/heap.h"
#include "platform/firmware.h"
#include "platform/ops.h"
#include "platform/seam.h"

// The commonest stop first, so that a long run still has room for its end.
static uint32_t room_for(uint32_t kind) {
    if (kind == UW_TRACE_CALLBACK || kind == UW_TRACE_WAIT) return MAX_NOTES / 4;
    bool is_common = kind == UW_TRACE_OPEN || kind == UW_TRACE_ADD_HANDLER || kind == NOTE_NO_MEMORY;
    bool is_an_end = kind == UW_TRACE_CLOSE || kind == UW_TRACE_SWEEP || kind == UW_TRACE_REMOVE_HANDLER ||
                     kind == UW_TRACE_RUN_HANDLER;
    return is_common ? MAX_NOTES / 2 : is_an_end ? MAX_NOTES - MAX_NOTES / 8 : MAX_NOTES;
}

static void fill(struct note *note, uint32_t kind, uint64_t subject, uint64_t value) {
    *note = (struct note){
        .time_ns = sim.now_ns, .subject = subject, .value = value, .thread = sim.current->id, .kind = kind};
    note->events_before = sim.channel->trace.event_count;
    backtrace_walk(sim.current, note->pcs, NOTE_DEPTH);
}

void notes_add(uint32_t kind, uint64_t subject, uint64_t value, const char *text) {
    if (LIKELY(!sim.tracing)) return;
    struct trace *trace = &sim.channel->trace;
    if (trace->note_count >= room_for(kind)) {
        trace->notes_left_out++;
        return;
    }
    struct note *note = &trace->notes[trace->note_count++];
    fill(note, kind, subject, value);
    snprintf(note->text, sizeof note->text, "%s", text ? text : "");
}

static void add_stack_note(uint64_t continuation, uint64_t value, const void *instruction) {
    if (LIKELY(!sim.tracing)) return;
    struct trace *trace = &sim.channel->trace;
    struct note *note = &trace->stack_notes[trace->stack_note_count++ % MAX_STACK_NOTES];
    fill(note, UW_TRACE_CONTINUATION, continuation, value);
    if (instruction) memcpy(note->text, instruction, sizeof(uw_instruction));
}

void uw_platform_trace(enum uw_trace_kind kind, uint64_t subject, uint64_t value, const void *detail) {
    ENTER();
    ops_check_event(kind, subject, value, detail);
    const char *text = detail;
    if (kind == UW_TRACE_ALLOCATE) {
        if (image_has_code(value)) heap_block_near(subject)->caller = (uint32_t)value;
    } else if (kind == UW_TRACE_REFUSE_SERVICES) {
        firmware_require_services(text);
    } else if (kind == UW_TRACE_CONTINUATION) {
        add_stack_note(subject, value, text);
    } else if (kind < UW_TRACE_WAKE) {
        if (kind == UW_TRACE_OPEN) firmware_note_open(subject, text);
        if (kind == UW_TRACE_CLOSE) firmware_note_close(subject);
        notes_add(kind, subject, value, text);
    }
}
