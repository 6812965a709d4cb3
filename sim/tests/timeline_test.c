#include <criterion/criterion.h>
#include <sys/mman.h>
#include <unistd.h>

#include "report/timeline.h"
#include "runtime/platform/trace_format.h"

static struct timeline *read_bytes(const char *bytes, size_t size) {
    int file = memfd_create("trace", 0);
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", file);
    g_autoptr(GError) error = NULL;
    cr_assert(write(file, bytes, size) == (ssize_t)size);
    struct timeline *timeline = timeline_read(path, &error);
    cr_assert(timeline, "%s, in:\n%.*s", error ? error->message : "", (int)size, bytes);
    close(file);
    return timeline;
}

static uint64_t value_for(struct uw_trace_field field) {
    static const uint64_t values[] = {
        [UW_AS_ID] = UINT64_MAX, [UW_AS_COUNT] = UINT64_MAX,
        [UW_AS_FLAG] = 1,        [UW_AS_STATUS] = (uint32_t)INT32_MIN,
        [UW_AS_QUEUE] = 2,       [UW_AS_STEP] = UW_STEP_CLEAN_UP_UNDELIVERED + 256 * 7};
    return field.name ? values[field.type] : 0;
}

// With the longest of everything.
static struct uw_trace_event event_of_kind(uint32_t kind, const char *text) {
    const struct uw_trace_layout *layout = &uw_trace_layouts[kind];
    cr_assert(layout->name, "kind %u has no row in trace_format.c", kind);
    struct uw_trace_event event = {.time_ns = UINT64_MAX,
                                   .subject = value_for(layout->subject),
                                   .value = value_for(layout->value),
                                   .kind = kind};
    if (uw_trace_is_about_op(kind)) {
        event.op = UINT64_MAX, event.trace = UINT64_MAX - 1, event.parent = UINT64_MAX - 2;
        event.code = UINT32_MAX;
    }
    if (layout->text) uw_trace_copy_text(event.text, text);
    if (kind == UW_TRACE_CONTINUATION) memset(event.text, 0xf0, 16);
    return event;
}

static GString *file_of_every_kind(const char *text) {
    char line[2 * UW_TRACE_LINE_SIZE];
    GString *file = g_string_new_len(line, uw_trace_write_header(line, "linux", 0) - line);
    for (uint32_t kind = 0; kind < UW_TRACE_GAP; kind++) {
        struct uw_trace_event event = event_of_kind(kind, text);
        ptrdiff_t length = uw_trace_write_event(line, &event) - line;
        cr_assert(length < UW_TRACE_LINE_SIZE);
        g_string_append_len(file, line, length);
    }
    return g_string_append_len(file, line, uw_trace_write_end(line, UW_TRACE_GAP) - line);
}

Test(timeline, every_kind_comes_back_as_it_was_written) {
    char text[UW_TRACE_TEXT_SIZE] = "";
    memset(text, 1, sizeof text - 1);
    g_autoptr(GString) file = file_of_every_kind(text);
    struct timeline *timeline = read_bytes(file->str, file->len);
    cr_assert(timeline->count == UW_TRACE_KEPT_KINDS - 1 && !timeline->is_cut_off && !timeline->left_out);
    for (uint32_t kind = 0; kind < timeline->count; kind++) {
        struct uw_trace_event written = event_of_kind(kind, text);
        cr_expect(
            !memcmp(&written, &timeline->events[kind], offsetof(struct uw_trace_event, text) + sizeof text),
            "%s", uw_trace_layouts[kind].name);
    }
    timeline_free(timeline);
}

Test(timeline, a_file_cut_at_any_byte_is_read_as_far_as_it_goes) {
    g_autoptr(GString) file = file_of_every_kind("\"\\\x01 \xc3\xaf\xf0\x9f\x98\x80");
    size_t whole_lines = 0;
    for (size_t size = 1; size < file->len - 1; size++) {
        whole_lines += file->str[size] == '\n';
        struct timeline *timeline = read_bytes(file->str, size);
        cr_assert(timeline->is_cut_off && timeline->count == MAX(whole_lines, 1) - 1, "at byte %zu", size);
        timeline_free(timeline);
    }
}
