#include "trace_format.h"

#include <unweave/instruction.h>
#include <unweave/op.h>

// clang-format off
#define ID(name) {name, UW_AS_ID}
#define COUNT(name) {name, UW_AS_COUNT}
#define NONE {NULL, UW_AS_ID}

const struct uw_trace_layout uw_trace_layouts[UW_TRACE_KEPT_KINDS] = {
    [UW_TRACE_START] = {"start", NONE, {"minimal", UW_AS_FLAG}, NULL},
    [UW_TRACE_OPEN] = {"open", ID("resource"), NONE, "type"},
    [UW_TRACE_CLOSE] = {"close", ID("resource"), NONE, NULL},
    [UW_TRACE_SWEEP] = {"sweep", ID("resource"), {"leaked", UW_AS_FLAG}, NULL},
    [UW_TRACE_ADD_HANDLER] = {"add-handler", ID("handler"), ID("function"), NULL},
    [UW_TRACE_REMOVE_HANDLER] = {"remove-handler", ID("handler"), NONE, NULL},
    [UW_TRACE_RUN_HANDLER] = {"run-handler", ID("handler"), ID("function"), NULL},
    [UW_TRACE_CALLBACK] = {"callback", ID("source"), ID("function"), "type"},
    [UW_TRACE_WAIT] = {"wait", NONE, {"status", UW_AS_STATUS}, "type"},
    [UW_TRACE_BREAK] = {"break", NONE, ID("function"), NULL},
    [UW_TRACE_EXIT] = {"exit", NONE, NONE, "cause"},
    [UW_TRACE_THREAD_STOP] = {"thread-stop", NONE, NONE, NULL},
    [UW_TRACE_CLEANUP] = {"cleanup", NONE, COUNT("threads_left"), NULL},
    [UW_TRACE_HEAP_LEFT] = {"heap-left", COUNT("blocks"), COUNT("bytes"), "fate"},
    [UW_TRACE_BREAK_SENT] = {"break-sent", NONE, NONE, NULL},
    [UW_TRACE_KEYS_SENT] = {"keys-sent", NONE, COUNT("keys"), NULL},
    [UW_TRACE_INSTALLED] = {"installed", NONE, COUNT("guid_start"), NULL},
    [UW_TRACE_NO_MEMORY] = {"no-memory", NONE, NONE, NULL},
    [UW_TRACE_CONTINUATION] = {"continuation", ID("continuation"), {"step", UW_AS_STEP}, NULL},
    [UW_TRACE_WAKE] = {"wake", ID("target"), NONE, NULL},
    [UW_TRACE_SPAWN] = {"spawn", ID("task"), ID("loop"), "name"},
    [UW_TRACE_POLL] = {"poll", ID("task"), NONE, "name"},
    [UW_TRACE_TASK_END] = {"task-end", ID("task"), {"status", UW_AS_STATUS}, NULL},
    [UW_TRACE_FIBER_SPAWN] = {"fiber-spawn", ID("fiber"), ID("parent"), "name"},
    [UW_TRACE_FIBER_RUN] = {"fiber-run", ID("fiber"), COUNT("worker"), "name"},
    [UW_TRACE_FIBER_WAIT] = {"fiber-wait", ID("fiber"), ID("object"), "reason"},
    [UW_TRACE_FIBER_END] = {"fiber-end", ID("fiber"), NONE, NULL},
    [UW_TRACE_APP] = {"app", ID("machine"), ID("loop"), "name"},
    [UW_TRACE_PLATFORM] = {"platform", ID("machine"), ID("loop"), "name"},
    [UW_TRACE_CHILD] = {"child", ID("machine"), ID("parent"), "name"},
    [UW_TRACE_TICK] = {"tick", ID("machine"), NONE, NULL},
    [UW_TRACE_TICK_END] = {"tick-end", ID("machine"), NONE, NULL},
    [UW_TRACE_MACHINE_CLOSING] = {"closing", ID("machine"), NONE, NULL},
    [UW_TRACE_MACHINE_GONE] = {"gone", ID("machine"), NONE, NULL},
    [UW_TRACE_OP_SUBMIT] = {"submit", ID("machine"), ID("destination"), "name"},
    [UW_TRACE_OP_ROUTE] = {"route", ID("machine"), ID("to"), "name"},
    [UW_TRACE_OP_TAKE] = {"take", ID("machine"), {"queue", UW_AS_QUEUE}, "name"},
    [UW_TRACE_OP_CANCEL] = {"cancel", ID("machine"), NONE, "name"},
    [UW_TRACE_OP_DOORBELL] = {"doorbell", ID("machine"), {"merged", UW_AS_FLAG}, "name"},
    [UW_TRACE_OP_COMPLETE] = {"complete", ID("machine"), {"status", UW_AS_STATUS}, "name"},
    [UW_TRACE_PUSH] = {"push", ID("deque"), COUNT("position"), NULL},
    [UW_TRACE_STEAL] = {"steal", ID("deque"), COUNT("position"), NULL},
    [UW_TRACE_GAP] = {"gap", NONE, COUNT("events"), NULL},
};
// clang-format on

const char *const uw_trace_queue_names[] = {"submissions", "cancellations", "notifications", "completions",
                                            NULL};
const char *const uw_trace_step_names[] = {"push",
                                           "execute",
                                           "undelivered",
                                           "block",
                                           "wait",
                                           "receive",
                                           "cut-by-reply",
                                           "cut-by-program",
                                           "cut-by-abort",
                                           "drop",
                                           "clean-up",
                                           "clean-up-undelivered",
                                           NULL};

_Static_assert(sizeof uw_trace_step_names / sizeof(char *) == UW_STEP_CLEAN_UP_UNDELIVERED + 2,
               "each step has a name");

static char *put(char *at, const char *text) {
    while (*text) *at++ = *text++;
    return at;
}

static char *put_key(char *at, const char *name) {
    return put(put(put(at, ",\""), name), "\":");
}

static char *put_digits(char *at, uint64_t number) {
    char digits[20];
    unsigned count = 0;
    do digits[count++] = (char)('0' + number % 10);
    while (number /= 10);
    while (count) *at++ = digits[--count];
    return at;
}

static char *put_id(char *at, uint64_t id) {
    return id ? put(put_digits(put(at, "\""), id), "\"") : put(at, "null");
}

static char *put_count(char *at, uint64_t count) {
    return count >> 53 ? put_id(at, count) : put_digits(at, count);
}

static char *put_byte(char *at, unsigned char byte) {
    *at++ = "0123456789abcdef"[byte >> 4];
    *at++ = "0123456789abcdef"[byte & 15];
    return at;
}

// 0 unless it is well-formed UTF-8: in its shortest form, no surrogate, and within Unicode.
static unsigned character_length(const unsigned char *text) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    if (*text < 0x80) return 1;
    if (*text < 0xc0 || *text >= 0xf8) return 0;
    unsigned length = *text < 0xe0 ? 2 : *text < 0xf0 ? 3 : 4;
    uint32_t character = *text & (0x7f >> length);
    for (unsigned i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80) return 0;
        character = character << 6 | (text[i] & 0x3f);
    }
    bool is_surrogate = character >= 0xd800 && character <= 0xdfff;
    return character < least[length] || character > 0x10ffff || is_surrogate ? 0 : length;
}

static char *put_string(char *at, const char *string) {
    *at++ = '"';
    for (const unsigned char *text = (const unsigned char *)string; *text;) {
        unsigned length = character_length(text);
        if (!length) {
            at = put(at, "\\ufffd");
            text++;
        } else if (*text < ' ' || *text == 0x7f) {
            at = put_byte(put(at, "\\u00"), *text++);
        } else {
            if (*text == '"' || *text == '\\') *at++ = '\\';
            while (length--) *at++ = (char)*text++;
        }
    }
    return put(at, "\"");
}

static char *put_choice(char *at, const char *const *names, uint64_t index) {
    for (uint64_t i = 0; names[i]; i++)
        if (i == index) return put_string(at, names[i]);
    return put_string(at, "unknown");
}

// A program may complete an op with any int.
static char *put_status(char *at, uint32_t status) {
    at = put_key(put_string(at, uw_status_name((uw_status)status)), "status_number");
    return status > INT32_MAX ? put_digits(put(at, "-"), 0 - status) : put_digits(at, status);
}

static char *put_step(char *at, const struct uw_trace_event *event) {
    at = put_choice(at, uw_trace_step_names, event->value % 256);
    at = put_count(put_key(at, "position"), event->value / 256);
    at = put(put_key(at, "instruction"), "\"");
    for (size_t i = 0; i < sizeof(uw_instruction); i++) at = put_byte(at, (unsigned char)event->text[i]);
    return put(at, "\"");
}

static char *put_field(char *at, struct uw_trace_field field, uint64_t value,
                       const struct uw_trace_event *event) {
    if (!field.name) return at;
    at = put_key(at, field.name);
    switch (field.type) {
    case UW_AS_ID: return put_id(at, value);
    case UW_AS_COUNT: return put_count(at, value);
    case UW_AS_FLAG: return put(at, value ? "true" : "false");
    case UW_AS_STATUS: return put_status(at, (uint32_t)value);
    case UW_AS_QUEUE: return put_choice(at, uw_trace_queue_names, value);
    case UW_AS_STEP: return put_step(at, event);
    }
    return at;
}

char *uw_trace_write_header(char *line, const char *platform, uint64_t left_out) {
    char *at = put(line, "{\"format\":\"" UW_TRACE_FORMAT "\"");
    at = put_count(put_key(at, "version"), UW_TRACE_VERSION);
    at = put_string(put_key(at, "platform"), platform);
    return put(put_count(put_key(at, "left_out"), left_out), "}\n");
}

char *uw_trace_write_event(char *line, const struct uw_trace_event *event) {
    const struct uw_trace_layout *layout = &uw_trace_layouts[event->kind];
    char *at = put_count(put(line, "{\"time_ns\":"), event->time_ns);
    at = put_count(put_key(at, "thread"), event->thread);
    at = put_string(put_key(at, "kind"), layout->name);
    if (layout->text) at = put_string(put_key(at, layout->text), event->text);
    at = put_field(at, layout->subject, event->subject, event);
    at = put_field(at, layout->value, event->value, event);
    if (uw_trace_is_about_op(event->kind)) {
        at = put_id(put_key(at, "op"), event->op);
        at = put_id(put_key(at, "trace"), event->trace);
        at = put_id(put_key(at, "parent"), event->parent);
        at = put_count(put_key(at, "code"), event->code);
    }
    return put(at, "}\n");
}

char *uw_trace_write_end(char *line, uint64_t event_count) {
    return put(put_count(put(line, "{\"kind\":\"end\",\"events\":"), event_count), "}\n");
}
