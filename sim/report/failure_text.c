#include "report/failure_text.h"

#include <string.h>

#include "report/parties.h"
#include "report/text.h"

enum { LONGEST_LINE = 160 };

static void write_excerpt(GString *text, struct frame frame) {
    const GPtrArray *source = frame.file ? text_source(frame.file) : NULL;
    if (!source || frame.line < 1 || (unsigned)frame.line > source->len) return;
    const char *line = source->pdata[frame.line - 1];
    line += strspn(line, " \t");
    g_autofree char *shown = text_printable(line, (gssize)strnlen(line, LONGEST_LINE), true);
    g_string_append_printf(text, "    %5d | %s\n", frame.line, shown);
}

static void write_stack(GString *text, const struct evidence *evidence, const struct party *party) {
    g_autoptr(GArray) frames = party_frames(evidence, party);
    for (unsigned i = 0; i < MIN(frames->len, MOST_FRAMES); i++) {
        struct frame frame = g_array_index(frames, struct frame, i);
        g_string_append_printf(text, "      %s %s", i ? "called from" : "in", frame.function);
        g_string_append_printf(text, frame.file ? ", %s\n" : "%.0s\n", text_location(frame, true));
    }
    if (frames->len > MOST_FRAMES) g_string_append(text, "      ...\n");
}

static void write_party(GString *text, struct evidence *evidence, const struct party *party) {
    g_autofree char *deed = party_deed(evidence, party);
    g_string_append_printf(text, "\n  %s %s:\n", party_name(evidence, party), deed);
    write_excerpt(text, party_place(evidence, party));
    write_stack(text, evidence, party);
}

void failure_write(GString *text, struct evidence *evidence) {
    const struct failure *failure = &evidence->channel->outcome.failure;
    g_autofree char *message = evidence_message(evidence);
    g_string_append_printf(text, "%s: %s: %s\n", text_location(evidence_location(evidence), true),
                           failure_names[failure->kind], message);
    uint32_t next = 0;
    for (unsigned shown = 0; next < failure->party_count && shown < MOST_PARTIES; shown++) {
        const struct party *party = &failure->parties[next];
        g_autofree char *others = party_likewise(evidence, &next);
        write_party(text, evidence, party);
        if (*others) g_string_append_printf(text, "      and likewise %s\n", others);
    }
    const char *left_out = parties_left_out(evidence, next);
    if (left_out) g_string_append_printf(text, "\n  ... and %s\n", left_out);
}

static void write_captured(GString *text, const char *title, const struct captured *captured,
                           unsigned most_lines) {
    if (!captured->length) return;
    const char *end = captured->text + MIN(captured->length, MAX_OUTPUT), *start = end;
    if (end[-1] == '\n') start = --end;
    for (unsigned lines = 0; start > captured->text && (start[-1] != '\n' || ++lines < most_lines);) start--;
    g_string_append_printf(text, "\n  %s", title);
    if (captured->length > MAX_OUTPUT)
        g_string_append_printf(text, " (%s in all; the end of its first MiB)",
                               text_count(captured->length, "byte"));
    else if (start > captured->text)
        g_string_append_printf(text, " (its last %u lines)", most_lines);
    g_string_append(text, ":\n");
    while (start <= end) {
        const char *stop = memchr(start, '\n', (size_t)(end - start));
        gssize length = (stop ? stop : end) - start;
        g_autofree char *line = text_printable(start, MIN(length, 4 * LONGEST_LINE), true);
        g_string_append_printf(text, "    %s%s\n", line, length > 4 * LONGEST_LINE ? "..." : "");
        start += length + 1;
    }
}

void failure_write_output(GString *text, const struct evidence *evidence, unsigned most_lines) {
    write_captured(text, "Output", &evidence->channel->output, most_lines);
    write_captured(text, "Standard error", &evidence->channel->errors, most_lines);
}

// A compiler barrier or a pause hides nothing.
static int line_with_assembly(const char *path) {
    static GRegex *assembly;
    if (!assembly)
        assembly = g_regex_new("\\b(__)?asm(__)?\\b[\\w\\s]*(\\((?!\\s*\"(pause|nop|rep;? ?nop)?\")|$)",
                               G_REGEX_RAW, 0, NULL);
    const GPtrArray *source = text_source(path);
    for (unsigned i = 0; source && i < source->len; i++)
        if (strstr(source->pdata[i], "asm") && g_regex_match(assembly, source->pdata[i], 0, NULL))
            return (int)i + 1;
    return 0;
}

void failure_write_blind_spots(GString *text, const struct evidence *evidence) {
    const struct failure *failure = &evidence->channel->outcome.failure;
    for (const struct party *party = failure->parties; party < failure->parties + failure->party_count;
         party++) {
        struct frame frame = symbols_user_frame(evidence->symbols, party->stack.pcs, party->stack.depth);
        frame.line = frame.is_users ? line_with_assembly(frame.file) : 0;
        if (!frame.line) continue;
        g_string_append_printf(
            text,
            "\n  note: %s has inline assembly, which the simulator cannot see. If that is what\n"
            "  orders these threads, write it with atomics.\n",
            text_location(frame, true));
        return;
    }
}
