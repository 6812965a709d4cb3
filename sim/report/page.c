#include "report/page.h"

#include <inttypes.h>
#include <string.h>

#include "report/activity_text.h"
#include "report/failure_text.h"
#include "report/graph.h"
#include "report/listing.h"
#include "report/page_assets.h"
#include "report/parties.h"
#include "report/steps.h"
#include "report/stream_words.h"
#include "report/svg.h"
#include "report/text.h"

enum { MOST_ROWS = 300, OUTPUT_LINES = 200, THREAD_COLOURS = 6, SHA256_SIZE = 32 };

struct writer {
    GString *html;
    const struct page *page;
    struct evidence *evidence;     // NULL for a recorded run
    const struct failure *failure; // NULL if there is none
    struct listing *listing;
    GHashTable *boxes; // further attributes for those of the threads picture, by id
    bool keeps_backticks;
};

// The one way in for text that is not ours. %s is any text, %u is an unsigned, and %m is markup.
static void put(GString *html, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    for (const char *at = format; *at; at++) {
        if (*at != '%') {
            g_string_append_c(html, *at);
        } else if (*++at == 'u') {
            g_string_append_printf(html, "%u", va_arg(arguments, unsigned));
        } else if (*at == 'm') {
            g_string_append(html, va_arg(arguments, const char *));
        } else {
            g_autofree char *safe = text_markup(va_arg(arguments, const char *));
            g_string_append(html, safe);
        }
    }
    va_end(arguments);
}

// Ours could not be told from those, so then all stay as they are.
static bool program_uses_backticks(const struct timeline *timeline) {
    if (!timeline->evidence) return true;
    const struct channel *channel = timeline->evidence->channel;
    for (size_t i = 0; i < timeline->count; i++)
        if (timeline->events[i].kind != UW_TRACE_CONTINUATION && strchr(timeline->events[i].text, '`'))
            return true;
    return memchr(channel->output.text, '`', MIN(channel->output.length, MAX_OUTPUT)) ||
           memchr(channel->errors.text, '`', MIN(channel->errors.length, MAX_OUTPUT));
}

// Sets `code` apart, other than within quotes.
static void put_prose(const struct writer *writer, const char *text) {
    static GRegex *code;
    if (!code) code = g_regex_new("&quot;.*?&quot;(*SKIP)(*FAIL)|(?<!\\S)`([^`]+)`(?![^\\s,;:])", 0, 0, NULL);
    g_autofree char *safe = text_markup(text),
                    *set = writer->keeps_backticks
                               ? NULL
                               : g_regex_replace(code, safe, -1, 0, "<code>\\1</code>", 0, NULL);
    g_string_append(writer->html, set ? set : safe);
}

static void put_hash(GString *html, const char *text) {
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    uint8_t digest[SHA256_SIZE];
    g_checksum_update(checksum, (const uint8_t *)text, -1);
    g_checksum_get_digest(checksum, digest, &(gsize){sizeof digest});
    g_autofree char *encoded = g_base64_encode(digest, sizeof digest);
    put(html, "'sha256-%m'", encoded);
}

// The attributes by which page.js shows a place. `step` is NULL for a frame of a stack.
static char *attributes_for(struct writer *writer, struct frame place, const char *step, const char *words) {
    GString *attributes = g_string_new("");
    if (!place.file) return g_string_free(attributes, false);
    put(attributes, " data-file=\"%u\" data-line=\"%u\" data-title=\"%s\" data-words=\"%s\"",
        listing_add(writer->listing, place, false), place.line, text_location(place, true), words);
    if (step) put(attributes, " data-step=\"%s\"", step);
    return g_string_free(attributes, false);
}

static void put_thread(GString *html, uint32_t thread, const char *name) {
    put(html, "<span class=\"thread thread%u\">%s</span>",
        thread ? 1 + (thread - 1) % (THREAD_COLOURS - 1) : 0, name);
}

static void write_header(const struct writer *writer) {
    const struct page *page = writer->page;
    GString *html = writer->html;
    const char *kind = writer->failure    ? failure_names[writer->failure->kind]
                       : writer->evidence ? "pass"
                                          : "recorded";
    put(html, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
              "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; base-uri 'none'; "
              "form-action 'none'; style-src ");
    put_hash(html, page_style);
    put(html, "; script-src ");
    put_hash(html, page_script);
    put(html,
        "\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
        "<title>%s: %s</title>\n<style>%m</style>\n</head>\n<body class=\"%s\">\n"
        "<header>\n<p><span class=\"kind\">%s</span> %s</p>\n",
        kind, page->title, page_style,
        writer->failure    ? "failed"
        : writer->evidence ? "passed"
                           : "recorded",
        kind, page->title);
    g_autofree char *message =
        writer->failure ? evidence_message(writer->evidence)
        : writer->evidence
            ? g_strdup_printf("This schedule passes, in %s",
                              text_count(writer->evidence->channel->outcome.steps, "step"))
            : g_strdup_printf("A %s run of %s on %s%s",
                              strcmp(page->timeline->platform, "simulator") ? "real" : "simulated",
                              text_count(page->timeline->count, "event"),
                              text_count(page->timeline->thread_names->len, "thread"),
                              page->timeline->is_cut_off ? "; the file is cut off" : "");
    put(html, "<h1>");
    put_prose(writer, message);
    put(html, "</h1>\n");
    if (writer->failure)
        put(html, "<p>At <code>%s</code></p>\n", text_location(evidence_location(writer->evidence), true));
    if (page->replay) put(html, "<p>Replay: <code class=\"command\">%s</code></p>\n", page->replay);
    put(html, "</header>\n");
}

static void write_party(struct writer *writer, const struct party *party, const char *likewise) {
    GString *html = writer->html;
    g_autofree char *deed = party_deed(writer->evidence, party);
    const char *thread = party_name(writer->evidence, party);
    put(html, "<div class=\"party\"><h3>");
    put_thread(html, party->thread, thread);
    put(html, " ");
    put_prose(writer, deed);
    put(html, "%m%s</h3>\n", *likewise ? ", and likewise " : "", likewise);
    struct frame place = party_place(writer->evidence, party);
    if (place.file) listing_add(writer->listing, place, true);
    listing_write_excerpt(html, place);
    put(html, "<div class=\"stack\">");
    g_autoptr(GArray) frames = party_frames(writer->evidence, party);
    for (unsigned i = 0; i < MIN(frames->len, MOST_FRAMES); i++) {
        struct frame frame = g_array_index(frames, struct frame, i);
        g_autofree char *words = g_strdup_printf("%s, in %s", thread, frame.function),
                        *attributes = attributes_for(writer, frame, NULL, words);
        put(html,
            frame.file ? "<button%m>%s <code>%s</code>, %s</button>" : "<div%m>%s <code>%s</code></div>",
            attributes, i ? "called from" : "in", frame.function, text_location(frame, true));
    }
    put(html, "%m</div></div>\n", frames->len > MOST_FRAMES ? "<div>...</div>" : "");
}

static void write_parties(struct writer *writer) {
    const struct failure *failure = writer->failure;
    put(writer->html, "<section id=\"failure\"><h2>What broke</h2>\n");
    uint32_t next = 0;
    for (unsigned shown = 0; next < failure->party_count && shown < MOST_PARTIES; shown++) {
        const struct party *party = &failure->parties[next];
        g_autofree char *likewise = party_likewise(writer->evidence, &next);
        write_party(writer, party, likewise);
    }
    const char *left_out = parties_left_out(writer->evidence, next);
    if (left_out) put(writer->html, "<p class=\"note\">... and %s</p>\n", left_out);
    put(writer->html, "</section>\n");
}

static void write_gap(GString *html, const char *text, const char *more) {
    put(html, "<tr class=\"gap\"><td></td><td colspan=\"3\">... %s%s</td></tr>\n", text, more);
}

// It leaves the cell of the words open.
static void start_row(GString *html, const char *class, const char *attributes, const char *when,
                      uint32_t thread, const char *name) {
    put(html, "<tr class=\"%s\"%m><td>%s</td><td class=\"who\">", class, attributes, when);
    put_thread(html, thread, name);
    put(html, "</td><td>");
}

static void end_row(GString *html, const char *location) {
    put(html, "</td><td class=\"where\"><span>%s</span></td></tr>\n", location);
}

static const char *add_box(struct writer *writer, char *id, struct frame place, const char *words) {
    char *attributes = attributes_for(writer, place, id, words);
    g_hash_table_replace(writer->boxes, id, attributes);
    return attributes;
}

static const char *add_line(struct writer *writer, const struct line *line) {
    g_autofree char *text = line_text(writer->evidence, line),
                    *words =
                        g_strdup_printf("Step %" PRIu64 ", %s: %s", line->step,
                                        evidence_runner(writer->evidence, line->thread, line->fiber), text);
    return add_box(writer, g_strdup_printf(LINE_ID, line->number), line->place, words);
}

static void write_line(struct writer *writer, const struct line *line, const struct line *previous) {
    GString *html = writer->html;
    if (line->hidden_steps) write_gap(html, text_count(line->hidden_steps, "step"), " not shown");
    g_autofree char *text = line_text(writer->evidence, line);
    start_row(html,
              line_is_surprising(line)                       ? "surprise"
              : previous && previous->thread != line->thread ? "turn"
                                                             : "",
              add_line(writer, line),
              previous && previous->step == line->step ? "" : text_count(line->step, NULL), line->thread,
              evidence_runner(writer->evidence, line->thread, line->fiber));
    put_prose(writer, text);
    put(html, "%m%m", line->preempts ? " <span class=\"tag\">preempts</span>" : "",
        line_is_surprising(line) ? " <span class=\"tag\">unusual</span>" : "");
    end_row(html, line_location(line));
    if (line->repeats) write_gap(html, line_repeats(line), "");
}

static void write_schedule(struct writer *writer) {
    struct evidence *evidence = writer->evidence;
    g_autoptr(GArray) telling = telling_of(evidence);
    g_autoptr(GArray) drawn = steps_select(evidence, telling, MOST_DRAWN_LINES);
    g_autoptr(GArray) listed = steps_select(evidence, telling, MOST_ROWS);
    for (unsigned i = 0; i < drawn->len; i++) add_line(writer, &g_array_index(drawn, struct line, i));
    const struct line *lines = (const struct line *)listed->data;
    for (unsigned i = 0; i < listed->len; i++) write_line(writer, &lines[i], i ? &lines[i - 1] : NULL);
    if (!writer->failure) return;
    struct timeline_ending ending = timeline_ending(writer->page->timeline);
    g_autofree char *text = ending.text;
    put(writer->html, "<tr class=\"failure\"%m data-first><td></td><td colspan=\"2\">",
        add_box(writer, g_strdup(FAILURE_ID), evidence_location(evidence), text));
    put_prose(writer, text);
    end_row(writer->html, ending.failure_location);
}

static void write_loss(GString *html, uint64_t events) {
    if (events) write_gap(html, text_count(events, "event"), " not recorded");
}

static void write_recording(struct writer *writer) {
    const struct activity *activity = writer->page->activity;
    const struct timeline *timeline = activity->timeline;
    size_t first = timeline->count;
    for (unsigned rows = 0; first && rows < MOST_ROWS;) {
        g_autofree char *text = stream_words_for(activity, &timeline->events[--first]);
        rows += text != NULL;
    }
    if (first) write_gap(writer->html, text_count(first, "event"), " not shown");
    unsigned next_gap = 0;
    for (size_t i = first; i < timeline->count; i++) {
        const struct uw_trace_event *event = &timeline->events[i];
        g_autofree char *text = stream_words_for(activity, event);
        if (!text) continue;
        write_loss(writer->html, timeline_pass_gaps(timeline, &next_gap, i));
        start_row(writer->html, "", "", time_text(event->time_ns), event->thread,
                  timeline->thread_names->pdata[event->thread]);
        put(writer->html, "%s", text);
        end_row(writer->html, "");
    }
    write_loss(writer->html, timeline_pass_gaps(timeline, &next_gap, timeline->count));
}

static void write_steps(struct writer *writer) {
    const char *about = writer->page->about_steps;
    put(writer->html,
        "<section id=\"steps\"><h2>Steps</h2>\n<p class=\"note\">%s%s%s</p>\n"
        "<table>\n<thead><tr><th>%s</th><th>Thread</th><th>Does</th><th "
        "class=\"where\">%s</th></tr></thead>\n<tbody>\n",
        about ? about : "", about ? ". " : "",
        writer->evidence
            ? "Click a step, here or in the threads picture, to see its line. The arrow keys then move on."
            : "A recorded trace has no source lines.",
        writer->evidence ? "Step" : "Time", writer->evidence ? "Line" : "");
    (writer->evidence ? write_schedule : write_recording)(writer);
    put(writer->html, "</tbody>\n</table>\n</section>\n");
}

static void write_picture(const struct writer *writer, const struct picture *picture) {
    g_autoptr(GString) svg = g_string_new("");
    bool has_steps = picture == writer->page->pictures;
    if (picture->svg && svg_inline(svg, picture->svg, picture->name, has_steps ? writer->boxes : NULL))
        put(writer->html,
            "<section id=\"%s\"><h2>%s <button class=\"zoom\" hidden></button></h2>\n"
            "<p class=\"note\">%s</p>\n<div class=\"picture\">%m</div></section>\n",
            picture->name, picture->heading, picture->about, svg->str);
    else
        put(writer->html,
            "<section id=\"%s\"><h2>%s</h2>\n<p class=\"note\">There is no picture: %s.</p></section>\n",
            picture->name, picture->heading, writer->page->why_not_drawn);
}

static void write_source(const struct writer *writer) {
    put(writer->html,
        "<aside aria-label=\"Source\">\n<p id=\"caption\" "
        "aria-live=\"polite\"><b>Source</b><span></span></p>\n<div id=\"files\">\n"
        "<p id=\"missing\" class=\"note\" hidden>This line could not be read when the page was made.</p>\n");
    listing_write(writer->html, writer->listing);
    put(writer->html, "</div>\n</aside>\n");
}

static void write_body(struct writer *writer) {
    const struct page *page = writer->page;
    GString *html = writer->html;
    bool has_parties = writer->failure && writer->failure->party_count;
    g_autoptr(GString) output = g_string_new("");
    if (writer->evidence) failure_write_output(output, writer->evidence, OUTPUT_LINES);
    static const char steps_link[] = "<a href=\"#steps\">Steps</a>";
    put(html, "<nav>%m%m", has_parties ? "<a href=\"#failure\">What broke</a>" : "",
        writer->evidence ? steps_link : "");
    for (unsigned i = 0; i < page->picture_count; i++)
        put(html, "<a href=\"#%s\">%s</a>", page->pictures[i].name, page->pictures[i].heading);
    put(html, "%m%m%m</nav>\n<main>\n", writer->evidence ? "" : steps_link,
        output->len ? "<a href=\"#output\">Output</a>" : "",
        page->report ? "<a href=\"#report\">Text report</a>" : "");
    if (writer->evidence) {
        put(html, "<div class=\"split\"><div>\n");
        if (has_parties) write_parties(writer);
        write_steps(writer);
        write_picture(writer, page->pictures);
        put(html, "</div>\n");
        write_source(writer);
        put(html, "</div>\n");
    }
    for (unsigned i = writer->evidence ? 1 : 0; i < page->picture_count; i++)
        write_picture(writer, &page->pictures[i]);
    if (!writer->evidence) write_steps(writer); // last, since they lead to no source
    if (output->len)
        put(html, "<section id=\"output\"><h2>Output</h2>\n<pre>%s</pre></section>\n", output->str);
    if (page->report)
        put(html, "<section id=\"report\"><h2>Text report</h2>\n<pre>%s</pre></section>\n", page->report);
    put(html, "</main>\n<script>%m</script>\n</body>\n</html>\n", page_script);
}

char *page_html(const struct page *page) {
    struct evidence *evidence = page->timeline->evidence;
    bool has_failed = evidence && evidence->channel->outcome.failure.kind != FAILURE_NONE;
    g_autoptr(GHashTable) boxes = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    struct writer writer = {g_string_new(""),
                            page,
                            evidence,
                            has_failed ? &evidence->channel->outcome.failure : NULL,
                            listing_new(),
                            boxes,
                            program_uses_backticks(page->timeline)};
    write_header(&writer);
    write_body(&writer);
    listing_free(writer.listing);
    return g_string_free(writer.html, false);
}
