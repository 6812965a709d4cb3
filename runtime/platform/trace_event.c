#include "trace_event.h"

#include <unweave/instruction.h>
#include <unweave/op.h>

static bool continues_character(char byte) {
    return (byte & 0xc0) == 0x80;
}

void uw_trace_copy_text(char kept[UW_TRACE_TEXT_SIZE], const char *text) {
    enum { ROOM = UW_TRACE_TEXT_SIZE - 1, LONGEST_CHARACTER = 4 };
    unsigned length = 0;
    while (length < ROOM && text[length]) length++;
    while (length > ROOM - LONGEST_CHARACTER + 1 && continues_character(text[length])) length--;
    __builtin_memcpy(kept, text, length);
}

struct uw_trace_event uw_trace_event_of(enum uw_trace_kind kind, uint64_t subject, uint64_t value,
                                        const void *detail) {
    struct uw_trace_event event = {.subject = subject, .value = value, .kind = kind};
    if (!detail) return event;
    if (kind == UW_TRACE_CONTINUATION) {
        __builtin_memcpy(event.text, detail, sizeof(uw_instruction));
    } else if (uw_trace_is_about_op(kind)) {
        const uw_op *op = detail;
        event.op = op->id;
        event.trace = op->trace_id;
        event.parent = op->parent_id;
        event.code = op->code;
        if (op->name) uw_trace_copy_text(event.text, op->name);
    } else {
        uw_trace_copy_text(event.text, detail);
    }
    return event;
}
