#include "report/moments.h"

#include <inttypes.h>
#include <string.h>

#include <unweave/status.h>

#include "report/text.h"

static bool is_routine(const struct uw_trace_event *note) {
    return note->kind == UW_TRACE_CALLBACK || note->kind == UW_TRACE_WAIT;
}

// Callbacks and waits that come between the same two other notes are shown once each, with a count.
static struct moment *find_alike(const struct timeline *timeline, GArray *moments,
                                 const struct uw_trace_event *note) {
    enum { LOOK_BACK = 16 };
    for (unsigned i = moments->len; is_routine(note) && i-- > 0 && moments->len - i <= LOOK_BACK;) {
        struct moment *moment = &g_array_index(moments, struct moment, i);
        const struct uw_trace_event *other = moment->note;
        if (!is_routine(other)) break;
        if (other->kind == note->kind && other->value == note->value && other->thread == note->thread &&
            !strcmp(other->text, note->text) && timeline_same_place(timeline, other, note))
            return moment;
    }
    return NULL;
}

// `open` is left with what was never closed.
static GArray *fold(const struct timeline *timeline, GHashTable *open) {
    GArray *moments = g_array_new(false, false, sizeof(struct moment));
    uint64_t swept = 0;
    for (const struct uw_trace_event *note = timeline->events; note < timeline->events + timeline->count;
         note++) {
        // A recording may have a machine's making in place of its opening.
        if (uw_trace_makes_machine(note->kind) && !g_hash_table_contains(open, &note->subject))
            g_hash_table_insert(open, (void *)&note->subject, (void *)note);
        if (!uw_trace_is_lifecycle(note->kind)) continue;
        if (note->kind == UW_TRACE_CLOSE && note->subject == swept) continue; // the sweep's own close
        if (note->kind == UW_TRACE_SWEEP) swept = note->subject;
        struct moment moment = {note, NULL, 0, 0}, *alike = find_alike(timeline, moments, note);
        if (note_opens(note)) g_hash_table_insert(open, (void *)&note->subject, (void *)note);
        if (note_opens(note) || note_closes(note)) moment.opening = g_hash_table_lookup(open, &note->subject);
        if (note_closes(note)) g_hash_table_remove(open, &note->subject);
        if (alike)
            alike->repeats++;
        else
            g_array_append_val(moments, moment);
    }
    return moments;
}

enum interest { MILESTONE, HANDLERS, CLEANUP, ANYTHING };

// An opening shares the interest of its end.
static enum interest *rank(const GArray *moments, const struct timeline *timeline, GHashTable *open) {
    enum interest *interests = g_new(enum interest, moments->len + 1);
    g_autofree bool *matters = g_new0(bool, timeline->count + 1);
    for (unsigned i = moments->len; i-- > 0;) {
        const struct moment *moment = &g_array_index(moments, struct moment, i);
        const struct uw_trace_event *note = moment->note;
        bool is_cleanup = note->kind == UW_TRACE_SWEEP || note->kind == UW_TRACE_RUN_HANDLER;
        if (is_cleanup && moment->opening) matters[moment->opening - timeline->events] = true;
        is_cleanup |= matters[note - timeline->events] ||
                      (note_opens(note) && g_hash_table_contains(open, &note->subject));
        bool is_common = note_opens(note) || note_closes(note) || is_routine(note) ||
                         note->kind == UW_TRACE_KEYS_SENT || note->kind == UW_TRACE_INSTALLED ||
                         note->kind == UW_TRACE_THREAD_STOP;
        bool is_handler = note->kind == UW_TRACE_ADD_HANDLER || note->kind == UW_TRACE_RUN_HANDLER;
        interests[i] = is_cleanup && is_handler                         ? HANDLERS
                       : is_cleanup || note->kind == UW_TRACE_NO_MEMORY ? CLEANUP
                       : is_common                                      ? ANYTHING
                                                                        : MILESTONE;
    }
    return interests;
}

GArray *moments_select(const struct timeline *timeline, uint32_t limit, uint64_t *hidden_after) {
    g_autoptr(GHashTable) open = g_hash_table_new(g_int64_hash, g_int64_equal);
    g_autoptr(GArray) all = fold(timeline, open);
    g_autofree enum interest *interests = rank(all, timeline, open);
    g_autofree bool *kept = g_new0(bool, all->len + 1);
    // From both ends at once, since a run is told by how it begins and how it ends.
    for (enum interest interest = MILESTONE; interest <= ANYTHING; interest++) {
        uint32_t floor = interest == HANDLERS ? limit / 2 : 0; // they leave room for the sweep
        for (unsigned i = 0; i < all->len && limit > floor; i++) {
            unsigned index = i % 2 ? i / 2 : all->len - 1 - i / 2;
            if (interests[index] == interest) kept[index] = limit--;
        }
    }
    GArray *chosen = g_array_new(false, false, sizeof(struct moment));
    uint64_t hidden = 0;
    for (unsigned i = 0; i < all->len; i++) {
        struct moment moment = g_array_index(all, struct moment, i);
        moment.hidden = hidden;
        hidden = kept[i] ? 0 : hidden + 1 + moment.repeats;
        if (kept[i]) g_array_append_val(chosen, moment);
    }
    *hidden_after = hidden;
    return chosen;
}

// A file has no symbols, so there a function is only a `noun`. Interned.
static const char *function_of(const struct timeline *timeline, const struct uw_trace_event *note,
                               const char *noun) {
    if (!timeline->evidence || note->kind == UW_TRACE_REMOVE_HANDLER) return noun;
    g_autofree char *name =
        g_strdup_printf("`%s`", symbols_function(timeline->evidence->symbols, (uint32_t)note->value + 1));
    return g_intern_string(name);
}

// Where it was opened, after `words`. Interned.
static const char *origin_of(const struct timeline *timeline, const struct moment *moment,
                             const char *words) {
    if (!moment->opening) return "";
    g_autofree char *origin =
        g_strconcat(words,
                    timeline->evidence ? text_location(timeline_place(timeline, moment->opening), false)
                                       : text_duration(moment->opening->time_ns),
                    NULL);
    return g_intern_string(origin);
}

// An event's text, or for a machine its kind and its name. Interned.
static const char *noun_of(const struct timeline *timeline, const struct uw_trace_event *note) {
    bool opens_machine = note->kind == UW_TRACE_OPEN && !strcmp(note->text, "machine");
    if (!opens_machine && !uw_trace_makes_machine(note->kind)) return g_intern_string(note->text);
    const struct uw_trace_event *making = note, *end = timeline->events + timeline->count;
    while (making < end && !(uw_trace_makes_machine(making->kind) && making->subject == note->subject))
        making++;
    if (making == end || !*making->text) return "machine";
    g_autofree char *noun = g_strdup_printf("machine \"%s\"", making->text);
    return g_intern_string(noun);
}

static char *describe(const struct timeline *timeline, const struct moment *moment) {
    const struct uw_trace_event *note = moment->note, *opening = moment->opening ? moment->opening : note;
    const char *text = note_closes(note) && !moment->opening ? "resource" : noun_of(timeline, opening);
    switch (note->kind) {
    case UW_TRACE_START:
        return g_strdup_printf("the runtime starts, with the %s stub", note->value ? "minimal" : "full");
    case UW_TRACE_OPEN: return g_strdup_printf("opens %s %s", strchr("aeiou", *text) ? "an" : "a", text);
    case UW_TRACE_CLOSE:
        return g_strdup_printf("closes the %s%s", text, origin_of(timeline, moment, " from "));
    case UW_TRACE_SWEEP:
        return note->value ? g_strdup_printf("the sweep closes the %s left open%s", text,
                                             origin_of(timeline, moment, " at "))
                           : g_strdup_printf("the runtime closes its default %s", text);
    case UW_TRACE_ADD_HANDLER:
        return g_strdup_printf("registers %s", function_of(timeline, note, "an exit handler"));
    case UW_TRACE_REMOVE_HANDLER:
        return g_strdup_printf("takes back %s", function_of(timeline, opening, "an exit handler"));
    case UW_TRACE_RUN_HANDLER:
        return g_strdup_printf("runs %s%s", function_of(timeline, note, "an exit handler"),
                               origin_of(timeline, moment, ", from "));
    case UW_TRACE_CALLBACK:
        return g_strdup_printf("%s: %s", text, function_of(timeline, note, "its callback"));
    case UW_TRACE_WAIT: return g_strdup_printf("%s: %s", text, uw_status_name((uw_status)note->value));
    case UW_TRACE_BREAK:
        return note->value ? g_strdup_printf("the break goes to %s, and cancels the root token",
                                             function_of(timeline, note, "its handler"))
                           : g_strdup("the break cancels the root token");
    case UW_TRACE_EXIT: return g_strdup_printf("the exit is asked for by %s", text);
    case UW_TRACE_THREAD_STOP:
        return g_strdup_printf("%s stops", (const char *)timeline->thread_names->pdata[note->thread]);
    case UW_TRACE_CLEANUP:
        return note->value
                   ? g_strdup_printf("cleanup, with %s not stopped", text_count(note->value, "thread"))
                   : g_strdup("cleanup");
    case UW_TRACE_HEAP_LEFT:
        return g_strdup_printf("left on the heap, and %s: %s of %s", text, text_count(note->subject, "block"),
                               text_count(note->value, "byte"));
    case UW_TRACE_BREAK_SENT: return g_strdup("Ctrl-C");
    case UW_TRACE_KEYS_SENT: return g_strdup_printf("the user presses %s", text_count(note->value, "key"));
    case UW_TRACE_INSTALLED: return g_strdup_printf("protocol %08" PRIx64 "-... is installed", note->value);
    case UW_TRACE_NO_MEMORY: return g_strdup("an allocation fails");
    default: return g_strdup("?");
    }
}

char *moment_text(const struct timeline *timeline, const struct moment *moment) {
    g_autofree char *text = describe(timeline, moment);
    return moment->repeats ? g_strdup_printf("%s, %s", text, text_count(moment->repeats + 1, "time"))
                           : g_steal_pointer(&text);
}

char *moment_detail(const struct timeline *timeline, const struct moment *moment) {
    const struct uw_trace_event *note = moment->note;
    GString *detail = g_string_new(text_duration(note->time_ns));
    if (uw_trace_is_scripted(note->kind) && note->kind != UW_TRACE_NO_MEMORY)
        return g_string_free(detail, false);
    g_string_append_printf(detail, "  %s", (const char *)timeline->thread_names->pdata[note->thread]);
    struct frame frame = timeline_place(timeline, note);
    if (frame.is_users) g_string_append_printf(detail, "  %s", text_location(frame, false));
    return g_string_free(detail, false);
}
