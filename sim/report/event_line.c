#include "report/event_line.h"

#include <inttypes.h>
#include <string.h>

#include <unweave/instruction.h>
#include <unweave/status.h>

#include "scenario/words.h"

struct reading {
    const struct json_line *line;
    struct uw_trace_event *event;
    bool is_unknown;
    GError **error;
};

static bool refuse(const struct json_token *token, const char *name, const char *wanted, GError **error) {
    return token ? complain(error, "\"%s\" has to be %s", name, wanted)
                 : complain(error, "\"%s\" is missing", name);
}

bool event_line_count(const struct json_line *line, const char *name, uint64_t most, uint64_t *number,
                      GError **error) {
    const struct json_token *token = json_line_get(line, name);
    if (token && json_token_number(token, number) && *number <= most) return true;
    g_autofree char *wanted = g_strdup_printf("a whole number from 0 to %" PRIu64, most);
    return refuse(token, name, wanted, error);
}

static bool read_small(const struct reading *reading, const char *name, uint32_t *small) {
    uint64_t number = 0;
    bool is_read = event_line_count(reading->line, name, UINT32_MAX, &number, reading->error);
    *small = (uint32_t)number;
    return is_read;
}

static bool read_id(const struct reading *reading, const char *name, uint64_t *id) {
    const struct json_token *token = json_line_get(reading->line, name);
    if (token && (token->type == JSON_NULL || json_token_number(token, id))) return true;
    return refuse(token, name, "an id, which is a string of digits below 2^64, or null", reading->error);
}

static bool read_flag(const struct reading *reading, const char *name, uint64_t *flag) {
    const struct json_token *token = json_line_get(reading->line, name);
    *flag = token && token->type == JSON_TRUE;
    return *flag || (token && token->type == JSON_FALSE) ||
           refuse(token, name, "true or false", reading->error);
}

static bool read_choice(struct reading *reading, const char *name, const char *const *choices,
                        uint64_t *index) {
    const struct json_token *token = json_line_get(reading->line, name);
    if (!token || token->type != JSON_STRING) return refuse(token, name, "a string", reading->error);
    for (*index = 0; choices[*index] && !json_token_is(token, choices[*index]);) ++*index;
    reading->is_unknown |= !choices[*index];
    return true;
}

static bool is_status_number(const struct json_token *token, uint64_t *status) {
    struct json_token size = *token;
    bool is_negative = size.type == JSON_INTEGER && *size.text == '-';
    if (is_negative) size.text++, size.length--;
    if (!json_token_number(&size, status) || *status > UINT32_MAX) return false;
    if (is_negative) *status = (uint32_t)(0 - *status);
    return true;
}

// The number is there for a name that this version does not know.
static bool read_status(const struct reading *reading, const char *name, uint64_t *status) {
    const struct json_token *token = json_line_get(reading->line, name);
    if (!token) return refuse(token, name, NULL, reading->error);
    const char *unknown = uw_status_name((uw_status)INT32_MAX), *known;
    for (*status = 0; (known = uw_status_name((uw_status)*status)) != unknown; ++*status)
        if (json_token_is(token, known)) return true;
    const struct json_token *number = json_line_get(reading->line, "status_number");
    return is_status_number(number ? number : token, status) ||
           refuse(token, name, "the name of a status, or have a \"status_number\" of 32 bits",
                  reading->error);
}

static bool read_step(struct reading *reading, const char *name, uint64_t *value) {
    uint32_t position;
    if (!read_choice(reading, name, uw_trace_step_names, value) ||
        !read_small(reading, "position", &position))
        return false;
    *value += UINT64_C(256) * position;
    const struct json_token *token = json_line_get(reading->line, "instruction");
    bool is_good = token && token->type == JSON_STRING && token->length == 2 * sizeof(uw_instruction);
    for (size_t i = 0; is_good && i < token->length; i++) {
        char *byte = &reading->event->text[i / 2];
        is_good = g_ascii_isxdigit(token->text[i]);
        *byte = (char)((unsigned char)*byte << 4 | g_ascii_xdigit_value(token->text[i]));
    }
    return is_good || refuse(token, "instruction", "32 hexadecimal digits", reading->error);
}

static bool read_field(struct reading *reading, struct uw_trace_field field, uint64_t *value) {
    if (!field.name) return true;
    switch (field.type) {
    case UW_AS_ID: return read_id(reading, field.name, value);
    case UW_AS_COUNT: return event_line_count(reading->line, field.name, UINT64_MAX, value, reading->error);
    case UW_AS_FLAG: return read_flag(reading, field.name, value);
    case UW_AS_STATUS: return read_status(reading, field.name, value);
    case UW_AS_QUEUE: return read_choice(reading, field.name, uw_trace_queue_names, value);
    case UW_AS_STEP: return read_step(reading, field.name, value);
    }
    return false;
}

static bool read_text(const struct reading *reading, const char *name) {
    const struct json_token *token = name ? json_line_get(reading->line, name) : NULL;
    if (!token || token->type == JSON_NULL) return true;
    if (token->type != JSON_STRING) return refuse(token, name, "a string", reading->error);
    char text[UW_TRACE_TEXT_SIZE + 1] = "";
    memcpy(text, token->text, MIN(token->length, UW_TRACE_TEXT_SIZE));
    uw_trace_copy_text(reading->event->text, text);
    return true;
}

bool event_line_read(const struct json_line *line, const struct json_token *kind,
                     struct uw_trace_event *event, GError **error) {
    *event = (struct uw_trace_event){.kind = UW_TRACE_KEPT_KINDS};
    uint32_t index = UW_TRACE_KEPT_KINDS; // the commonest come late in the table
    while (index && !json_token_is(kind, uw_trace_layouts[index - 1].name)) index--;
    if (!index--) return true;
    const struct uw_trace_layout *layout = &uw_trace_layouts[index];
    struct reading reading = {line, event, false, error};
    bool is_read = event_line_count(line, "time_ns", UINT64_MAX, &event->time_ns, error) &&
                   read_small(&reading, "thread", &event->thread) && read_text(&reading, layout->text) &&
                   read_field(&reading, layout->subject, &event->subject) &&
                   read_field(&reading, layout->value, &event->value);
    if (is_read && uw_trace_is_about_op(index))
        is_read = read_id(&reading, "op", &event->op) && read_id(&reading, "trace", &event->trace) &&
                  read_id(&reading, "parent", &event->parent) && read_small(&reading, "code", &event->code);
    if (!reading.is_unknown) event->kind = index;
    return is_read;
}
