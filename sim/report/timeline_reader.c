// A trace file as a timeline.
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "report/event_line.h"
#include "report/text.h"
#include "report/timeline.h"
#include "scenario/decode.h"
#include "scenario/words.h"

enum { BLOCK_SIZE = 1 << 16, LONGEST_LINE = 64 << 20, LONGEST_THREAD_NAME = 128, PLAIN_THREADS = 1024 };

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct reader {
    struct timeline *timeline;
    size_t capacity;
    struct json_line line;
    GHashTable *threads; // each one's index, by a number that is too large to be one
    uint64_t number;     // of the current line
    uint64_t event_lines, declared_left_out;
    bool has_header, has_end;
    GError **error;
};

// The gaps' sum always fits.
static void add_gap(struct timeline *timeline, size_t before, uint64_t events) {
    struct timeline_gap gap = {before, MIN(events, UINT64_MAX - timeline->left_out)};
    timeline->left_out += gap.events;
    if (gap.events)
        g_array_insert_val(timeline->gaps, before < timeline->count ? 0 : timeline->gaps->len, gap);
}

static uint32_t thread_index(struct reader *reader, uint32_t number) {
    GPtrArray *names = reader->timeline->thread_names;
    while (names->len <= MIN(number, PLAIN_THREADS - 1))
        g_ptr_array_add(names, g_strdup_printf("thread %u", names->len));
    if (number < PLAIN_THREADS) return number;
    uint32_t index = GPOINTER_TO_UINT(g_hash_table_lookup(reader->threads, GUINT_TO_POINTER(number)));
    if (index) return index;
    g_hash_table_insert(reader->threads, GUINT_TO_POINTER(number), GUINT_TO_POINTER(names->len));
    g_ptr_array_add(names, g_strdup_printf("thread %u", number));
    return names->len - 1;
}

static bool take_header(struct reader *reader) {
    const struct json_line *line = &reader->line;
    const struct json_token *format = json_line_get(line, "format"),
                            *platform = json_line_get(line, "platform");
    uint64_t version;
    if (!format || !json_token_is(format, UW_TRACE_FORMAT))
        return complain(reader->error,
                        "a trace starts with a line that has \"format\":\"" UW_TRACE_FORMAT "\"");
    if (!event_line_count(line, "version", UINT32_MAX, &version, reader->error)) return false;
    if (version != UW_TRACE_VERSION)
        return complain(reader->error,
                        "the trace is of version %" PRIu64 ", and this unweave reads version %d%s", version,
                        UW_TRACE_VERSION, version ? "; it needs a newer one" : "");
    reader->has_header = true;
    if (platform && platform->type == JSON_STRING) {
        g_autofree char *name = g_strndup(platform->text, MIN(platform->length, UW_TRACE_TEXT_SIZE));
        uw_trace_copy_text(reader->timeline->platform, name);
    }
    return !json_line_get(line, "left_out") ||
           event_line_count(line, "left_out", UINT64_MAX, &reader->declared_left_out, reader->error);
}

static bool take_thread_name(struct reader *reader) {
    const struct json_token *name = json_line_get(&reader->line, "name");
    uint64_t number;
    if (!event_line_count(&reader->line, "thread", UINT32_MAX, &number, reader->error)) return false;
    if (!name || name->type != JSON_STRING) return complain(reader->error, "\"name\" has to be a string");
    uint32_t index = thread_index(reader, (uint32_t)number);
    g_free(reader->timeline->thread_names->pdata[index]);
    reader->timeline->thread_names->pdata[index] =
        text_printable(name->text, (gssize)MIN(name->length, LONGEST_THREAD_NAME), false);
    return true;
}

static bool take_end(struct reader *reader) {
    uint64_t written;
    if (!event_line_count(&reader->line, "events", UINT64_MAX, &written, reader->error)) return false;
    if (written > reader->event_lines) reader->timeline->removed = written - reader->event_lines;
    return reader->has_end = true;
}

static bool take_event(struct reader *reader, const struct json_token *kind) {
    struct timeline *timeline = reader->timeline;
    if (timeline->count == reader->capacity)
        timeline->events = g_renew(struct uw_trace_event, timeline->events, reader->capacity *= 2);
    struct uw_trace_event *event = &timeline->events[timeline->count];
    if (!event_line_read(&reader->line, kind, event, reader->error)) return false;
    reader->event_lines++;
    if (event->kind == UW_TRACE_GAP) {
        add_gap(timeline, timeline->count, event->value);
    } else if (event->kind == UW_TRACE_KEPT_KINDS) {
        timeline->skipped++;
    } else {
        event->thread = thread_index(reader, event->thread);
        if (timeline->count++) event->time_ns = MAX(event->time_ns, event[-1].time_ns);
    }
    return true;
}

// A line that is only cut short is wrong at its very end, give or take a part of one character.
static bool explain_syntax(struct reader *reader, const char *text, size_t length, bool is_whole) {
    enum { LONGEST_CHARACTER = 4 };
    json_error_t fault;
    json_t *value =
        json_loadb(text, length, JSON_DECODE_ANY | JSON_ALLOW_NUL | JSON_DECODE_INT_AS_REAL, &fault);
    bool is_json = value;
    json_decref(value);
    if (is_json || *text != '{')
        return complain(reader->error, "each line of a trace has to be one JSON object");
    size_t after = length - MIN(length, (size_t)fault.position);
    bool is_short = json_error_code(&fault) == json_error_invalid_utf8 ? after < LONGEST_CHARACTER : !after;
    if (!is_whole && is_short && !reader->has_end) return true;
    if (length == 1)
        return complain(reader->error, "each object of a trace has to be on one line, as `jq -c` writes it");
    return complain(reader->error, "this is not JSON: %s, at column %d", fault.text, fault.column);
}

static bool take_line(struct reader *reader, const char *text, size_t length, bool is_whole) {
    if (!reader->number++ && length && !strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK))) {
        text += strlen(BYTE_ORDER_MARK);
        length -= strlen(BYTE_ORDER_MARK);
    }
    while (length && (*text == ' ' || *text == '\t')) text++, length--;
    // A file system may pad with zeros what it did not get to write, and DOS ends a file with Ctrl-Z.
    while (!is_whole && length && (!text[length - 1] || (length == 1 && *text == '\x1a'))) length--;
    if (!length) return true;
    reader->timeline->is_cut_off = true; // until the end comes
    if (!json_line_parse(&reader->line, text, length)) return explain_syntax(reader, text, length, is_whole);
    if (!reader->has_header) return take_header(reader);
    if (reader->has_end)
        return complain(reader->error, "the trace has ended before this line; a file holds only one");
    const struct json_token *kind = json_line_get(&reader->line, "kind");
    if (!kind || kind->type != JSON_STRING)
        return complain(reader->error, "the line has to have a \"kind\" that is a string");
    if (json_token_is(kind, "end")) return take_end(reader);
    return json_token_is(kind, "thread") ? take_thread_name(reader) : take_event(reader, kind);
}

// Blocks grow with a long line, as each one has it searched again.
static bool read_block(FILE *file, GString *bytes) {
    size_t before = bytes->len, size = MAX(BLOCK_SIZE, before / 2);
    g_string_set_size(bytes, before + size);
    g_string_truncate(bytes, before + fread(bytes->str + before, 1, size, file));
    return bytes->len > before;
}

// Takes the lines that have ended. A carriage return at the very end may yet have a line feed to come.
static bool take_lines(struct reader *reader, GString *bytes, bool is_last) {
    const char *at = bytes->str, *end = at + bytes->len;
    for (const char *stop; (stop = at + strcspn(at, "\r\n")) < end;) {
        while (stop < end && !*stop) stop += 1 + strcspn(stop + 1, "\r\n");
        if (stop == end || (*stop == '\r' && stop + 1 == end && !is_last)) break;
        if (!take_line(reader, at, (size_t)(stop - at), true)) return false;
        at = stop + 1 + (stop[0] == '\r' && stop[1] == '\n');
    }
    g_string_erase(bytes, 0, at - bytes->str);
    return true;
}

// UTF-16 or UTF-32, as a Windows or firmware shell leaves what it redirects.
static bool is_wide(const GString *bytes) {
    enum { MARK_AND_BRACE = 4 };
    return bytes->len >= MARK_AND_BRACE && memchr(bytes->str, 0, MARK_AND_BRACE) &&
           memcmp(bytes->str, "\0\0\0\0", MARK_AND_BRACE) != 0;
}

static bool take_wide(struct reader *reader, FILE *file, GString *bytes) {
    while (read_block(file, bytes)) continue;
    g_auto(GStrv) lines = decode_lines(bytes->str, bytes->len - bytes->len % 2, reader->error);
    for (char **line = lines; line && *line; line++)
        if (!take_line(reader, *line, strlen(*line), line[1])) return false;
    return lines;
}

static bool take_file(struct reader *reader, FILE *file) {
    g_autoptr(GString) bytes = g_string_new("");
    read_block(file, bytes);
    if (is_wide(bytes)) return take_wide(reader, file, bytes);
    do {
        if (!take_lines(reader, bytes, false)) return false;
        if (bytes->len > LONGEST_LINE)
            return reader->number++,
                   complain(reader->error, "a line can be at most %d MiB", LONGEST_LINE >> 20);
    } while (read_block(file, bytes));
    return take_lines(reader, bytes, true) && take_line(reader, bytes->str, bytes->len, false);
}

struct timeline *timeline_read(const char *path, GError **error) {
    FILE *file = fopen(path, "rb");
    if (!file) return complain(error, "%s: %s", path, g_strerror(errno)), NULL;
    struct timeline *timeline = g_new(struct timeline, 1);
    *timeline = (struct timeline){.events = g_new(struct uw_trace_event, 1),
                                  .gaps = g_array_new(false, false, sizeof(struct timeline_gap)),
                                  .thread_names = g_ptr_array_new_with_free_func(g_free)};
    g_ptr_array_add(timeline->thread_names, g_strdup("main"));
    g_autoptr(GHashTable) threads = g_hash_table_new(NULL, NULL);
    g_autoptr(GError) fault = NULL;
    struct reader reader = {.timeline = timeline, .capacity = 1, .threads = threads, .error = &fault};
    bool is_read = take_file(&reader, file);
    if (ferror(file))
        is_read = complain(error, "%s: %s", path, g_strerror(errno));
    else if (!is_read)
        complain(error, "%s:%" PRIu64 ": %s", path, MAX(reader.number, 1), fault->message);
    else if (!timeline->is_cut_off)
        is_read = complain(error, "%s: the file is empty", path);
    fclose(file);
    json_line_clear(&reader.line);
    if (!is_read) return timeline_free(timeline), NULL;
    timeline->is_cut_off = !reader.has_end;
    // Gaps whose lines are not there are taken to be at the start, unless they went with a cut-off end.
    if (reader.declared_left_out > timeline->left_out)
        add_gap(timeline, timeline->is_cut_off ? timeline->count : 0,
                reader.declared_left_out - timeline->left_out);
    timeline->lacks_lifecycle = timeline->left_out;
    return timeline;
}

// No scenario, C file or executable starts with a brace. A pipe cannot be looked into, nor be one of those.
bool timeline_is_file(const char *path) {
    g_autofree char *name = g_ascii_strdown(path, -1);
    if (g_str_has_suffix(name, ".jsonl")) return true;
    if (g_str_has_suffix(name, ".scn") || g_str_has_suffix(name, ".c") ||
        g_file_test(path, G_FILE_TEST_IS_DIR))
        return false;
    if (!g_file_test(path, G_FILE_TEST_IS_REGULAR)) return g_file_test(path, G_FILE_TEST_EXISTS);
    FILE *file = fopen(path, "rb");
    if (!file) return false;
    int byte;
    do byte = getc(file);
    while (byte != EOF && (!byte || byte >= 0x80 || g_ascii_isspace(byte)));
    fclose(file);
    return byte == '{';
}
