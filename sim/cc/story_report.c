#include "story_report.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_EXCERPT = 60, ITEM_COUNT = UW_MESSAGE_CAPABILITIES + 2 };

void story_say(struct story_report *report, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    size_t room = sizeof report->text - report->length;
    size_t length = (size_t)vsnprintf(report->text + report->length, room, format, arguments);
    va_end(arguments);
    report->length += length < room ? length : room - 1;
}

static bool is_named(uw_capability capability, unsigned name) {
    return uw_capability_equal(capability, story_things[name].capability);
}

static struct story_item item_at(const struct story_step *step, unsigned place) {
    return place < UW_MESSAGE_CAPABILITIES    ? step->capabilities[place]
           : place == UW_MESSAGE_CAPABILITIES ? step->in
                                              : step->out;
}

static const char *name_of(const struct story_step *step, uw_capability capability) {
    for (unsigned name = 0; name < step->known; name++)
        if (is_named(capability, name)) return story_names[name];
    for (unsigned place = 0; place < ITEM_COUNT; place++)
        if (is_named(capability, item_at(step, place).name)) return story_names[item_at(step, place).name];
    return "(unnamed)";
}

// Closes a list of items that began when the report's length was `start`.
static void end_message(struct story_report *report, size_t start) {
    if (report->length == start) story_say(report, " an empty message");
}

void story_say_message(const struct story_step *step, const uw_message *message,
                       struct story_report *report) {
    size_t start = report->length;
    for (unsigned i = 0; i < message->word_count && i < UW_MESSAGE_WORDS; i++)
        story_say(report, " %" PRIu64, message->words[i]);
    for (unsigned i = 0; i < message->capability_count && i < UW_MESSAGE_CAPABILITIES; i++)
        story_say(report, " %s", name_of(step, message->capabilities[i]));
    if (!is_named(message->in, 0)) story_say(report, " in %s", name_of(step, message->in));
    if (!is_named(message->out, 0)) story_say(report, " out %s", name_of(step, message->out));
    end_message(report, start);
}

void story_say_wanted_message(const struct story_step *step, struct story_report *report) {
    size_t start = report->length;
    for (unsigned i = 0; i < step->word_count; i++)
        story_say(report, step->any_words >> i & 1 ? " ?" : " %" PRIu64, step->words[i]);
    for (unsigned i = 0; i < step->capability_count; i++)
        story_say(report, " %s", story_names[step->capabilities[i].name]);
    if (step->in.name) story_say(report, " in %s", story_names[step->in.name]);
    if (step->out.name) story_say(report, " out %s", story_names[step->out.name]);
    end_message(report, start);
}

void story_compare_message(const struct story_step *step, const uw_message *message,
                           struct story_report *report) {
    bool matches = message->word_count == step->word_count &&
                   message->capability_count == step->capability_count &&
                   is_named(message->in, step->in.name) && is_named(message->out, step->out.name);
    for (unsigned i = 0; i < step->word_count; i++)
        matches &= (step->any_words >> i & 1) || message->words[i] == step->words[i];
    for (unsigned i = 0; i < step->capability_count; i++)
        matches &= is_named(message->capabilities[i], step->capabilities[i].name);
    if (matches) return;
    story_say(report, "%s: got", story_names[step->subject]);
    story_say_message(step, message, report);
    story_say(report, ", wanted");
    story_say_wanted_message(step, report);
}

static void say_excerpt(struct story_report *report, const char *bytes, size_t from, size_t size) {
    int length = (int)(size - from < LONGEST_EXCERPT ? size - from : LONGEST_EXCERPT);
    story_say(report, "\"%s%.*s%s\"", from ? "..." : "", length, bytes + from,
              from + (size_t)length < size ? "..." : "");
}

void story_compare_bytes(const struct story_step *step, const char *bytes, struct story_report *report) {
    size_t same = 0;
    while (same < step->size && bytes[same] == step->text[same]) same++;
    if (same == step->size) return;
    size_t from = same < LONGEST_EXCERPT ? 0 : same - LONGEST_EXCERPT / 2;
    story_say(report, "%s: got ", story_names[step->subject]);
    say_excerpt(report, bytes, from, step->size);
    story_say(report, ", wanted ");
    say_excerpt(report, step->text, from, step->size);
}

enum { FIGURE_COUNT = 5 };

static void say_figure(struct story_report *report, unsigned which, uint64_t value) {
    static const char *const states[] = {"idle", "ready", "waiting", "sending"};
    static const char *const labels[FIGURE_COUNT] = {"", "depth", "words", "capabilities", "undelivered"};
    if (which)
        story_say(report, " %s %" PRIu64, labels[which], value);
    else
        story_say(report, " %s", value <= UW_CONTINUATION_SENDING ? states[value] : "(no state)");
}

void story_compare_info(const struct story_step *step, uw_continuation_info info,
                        struct story_report *report) {
    const uint64_t got[FIGURE_COUNT] = {info.state, info.depth, info.word_slots, info.capability_slots,
                                        info.undelivered};
    const struct story_figure wanted[FIGURE_COUNT] = {step->state, step->depth, step->word_slots,
                                                      step->capability_slots, step->undelivered};
    bool matches = true;
    for (unsigned i = 0; i < FIGURE_COUNT; i++) matches &= !wanted[i].is_given || wanted[i].value == got[i];
    if (matches) return;
    story_say(report, "%s: got", story_names[step->subject]);
    for (unsigned i = 0; i < FIGURE_COUNT; i++)
        if (wanted[i].is_given) say_figure(report, i, got[i]);
    story_say(report, ", wanted");
    for (unsigned i = 0; i < FIGURE_COUNT; i++)
        if (wanted[i].is_given) say_figure(report, i, wanted[i].value);
}

void story_compare_stack(const struct story_step *step, const uw_instruction *stack, size_t depth,
                         struct story_report *report) {
    static const char top[] = "the end of the stack";
    for (size_t position = 0; position < depth || position < step->count; position++) {
        char text[96];
        if (position < depth) uw_disassemble(text, sizeof text, stack[position], true);
        const char *got = position < depth ? text : top;
        const char *wanted = position < step->count ? step->stack[position] : top;
        if (!strcmp(got, wanted)) continue;
        story_say(report, "%s, position %zu: got %s, wanted %s", story_names[step->subject], position, got,
                  wanted);
        return;
    }
}

const char *story_judge(const struct story_step *step, uw_status status, struct story_report *report) {
    if (step->outcome) story_things[step->outcome].status = status;
    if (!report->length && !(step->gives >> status & 1)) {
        if (step->subject) story_say(report, "%s: ", story_names[step->subject]);
        story_say(report, "got %s, wanted", uw_status_name(status));
        const char *joint = "";
        for (unsigned wanted = 0; wanted < 64; wanted++) {
            if (!(step->gives >> wanted & 1)) continue;
            story_say(report, "%s %s", joint, uw_status_name((uw_status)wanted));
            joint = " or";
        }
    }
    return report->length ? report->text : NULL;
}
