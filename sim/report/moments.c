#include "report/moments.h"

#include <inttypes.h>
#include <string.h>

#include <unweave/status.h>

#include "report/text.h"

static bool is_routine(const struct note *note) {
    return note->kind == UW_TRACE_CALLBACK || note->kind == UW_TRACE_WAIT;
}

// Callbacks and waits that come between the same two other notes are shown once each, with a count.
static struct moment *find_alike(GArray *moments, const struct note *note) {
    enum { LOOK_BACK = 16 };
    for (unsigned i = moments->len; is_routine(note) && i-- > 0 && moments->len - i <= LOOK_BACK;) {
        struct moment *moment = &g_array_index(moments, struct moment, i);
        const struct note *other = moment->note;
        if (!is_routine(other)) break;
        if (other->kind == note->kind && other->value == note->value && other->thread == note->thread &&
            !memcmp(other->pcs, note->pcs, sizeof note->pcs))
            return moment;
    }
    return NULL;
}

// `open` is left with what was never closed.
static GArray *fold(const struct trace *trace, GHashTable *open) {
    GArray *moments = g_array_new(false, false, sizeof(struct moment));
    for (const struct note *note = trace->notes; note < trace->notes + trace->note_count; note++) {
        struct moment moment = {note, NULL, 0, 0}, *alike = find_alike(moments, note);
        if (note_opens(note)) g_hash_table_insert(open, (void *)&note->subject, (void *)note);
        if (note_opens(note) || note_closes(note)) moment.opening = g_hash_table_lookup(open, &note->subject);
        if (note_closes(note) && !g_hash_table_remove(open, &note->subject))
            continue; // the sweep's own close
        if (alike)
            alike->repeats++;
        else
            g_array_append_val(moments, moment);
    }
    return moments;
}

enum interest { MILESTONE, HANDLERS, CLEANUP, ANYTHING };

// An opening shares the interest of its end.
static enum interest *rank(const GArray *moments, const struct trace *trace, GHashTable *open) {
    enum interest *interests = g_new(enum interest, moments->len + 1);
    g_autofree bool *matters = g_new0(bool, trace->note_count + 1);
    for (unsigned i = moments->len; i-- > 0;) {
        const struct moment *moment = &g_array_index(moments, struct moment, i);
        const struct note *note = moment->note;
        bool is_cleanup = note->kind == UW_TRACE_SWEEP || note->kind == UW_TRACE_RUN_HANDLER;
        if (is_cleanup) matters[moment->opening - trace->notes] = true;
        is_cleanup |=
            matters[note - trace->notes] || (note_opens(note) && g_hash_table_contains(open, &note->subject));
        bool is_common = moment->opening || is_routine(note) || note->kind == NOTE_KEYS_SENT ||
                         note->kind == NOTE_INSTALLED || note->kind == UW_TRACE_THREAD_STOP;
        bool is_handler = moment->opening && moment->opening->kind == UW_TRACE_ADD_HANDLER;
        interests[i] = is_cleanup && is_handler                     ? HANDLERS
                       : is_cleanup || note->kind == NOTE_NO_MEMORY ? CLEANUP
                       : is_common                                  ? ANYTHING
                                                                    : MILESTONE;
    }
    return interests;
}

GArray *moments_select(const struct evidence *evidence, uint32_t limit, uint64_t *hidden_after) {
    const struct trace *trace = &evidence->channel->trace;
    g_autoptr(GHashTable) open = g_hash_table_new(g_int64_hash, g_int64_equal);
    g_autoptr(GArray) all = fold(trace, open);
    g_autofree enum interest *interests = rank(all, trace, open);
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
    *hidden_after = hidden + trace->notes_left_out;
    return chosen;
}

static const char *function_at(const struct evidence *evidence, uint64_t address) {
    return symbols_function(evidence->symbols, (uint32_t)address + 1);
}

static struct frame place_of(const struct evidence *evidence, const struct note *note) {
    return symbols_user_frame(evidence->symbols, note->pcs, NOTE_DEPTH);
}

static char *text_of(const struct note *note) {
    return g_strndup(note->text, sizeof note->text);
}

static char *describe(const struct evidence *evidence, const struct moment *moment) {
    const struct note *note = moment->note, *opening = moment->opening ? moment->opening : note;
    g_autofree char *text = text_of(opening);
    const char *made_at = text_location(place_of(evidence, opening), false);
    switch (note->kind) {
    case UW_TRACE_START:
        return g_strdup_printf("the runtime starts, with the %s stub", note->value ? "minimal" : "full");
    case UW_TRACE_OPEN: return g_strdup_printf("opens %s %s", strchr("aeiou", *text) ? "an" : "a", text);
    case UW_TRACE_CLOSE: return g_strdup_printf("closes the %s from %s", text, made_at);
    case UW_TRACE_SWEEP:
        return note->value ? g_strdup_printf("the sweep closes the %s left open at %s", text, made_at)
                           : g_strdup_printf("the runtime closes its default %s", text);
    case UW_TRACE_ADD_HANDLER:
        return g_strdup_printf("registers `%s`", function_at(evidence, opening->value));
    case UW_TRACE_REMOVE_HANDLER:
        return g_strdup_printf("takes back `%s`", function_at(evidence, opening->value));
    case UW_TRACE_RUN_HANDLER:
        return g_strdup_printf("runs `%s`, from %s", function_at(evidence, note->value), made_at);
    case UW_TRACE_CALLBACK: return g_strdup_printf("%s: `%s`", text, function_at(evidence, note->value));
    case UW_TRACE_WAIT: return g_strdup_printf("%s: %s", text, uw_status_name((uw_status)note->value));
    case UW_TRACE_BREAK:
        return note->value ? g_strdup_printf("the break goes to `%s`, and cancels the root token",
                                             function_at(evidence, note->value))
                           : g_strdup("the break cancels the root token");
    case UW_TRACE_EXIT: return g_strdup_printf("the exit is asked for by %s", text);
    case UW_TRACE_THREAD_STOP: return g_strdup_printf("%s stops", evidence_thread(evidence, note->thread));
    case UW_TRACE_CLEANUP:
        return note->value
                   ? g_strdup_printf("cleanup, with %s not stopped", text_count(note->value, "thread"))
                   : g_strdup("cleanup");
    case UW_TRACE_HEAP_LEFT:
        return g_strdup_printf("left on the heap, and %s: %s of %s", text, text_count(note->subject, "block"),
                               text_count(note->value, "byte"));
    case NOTE_BREAK_SENT: return g_strdup("Ctrl-C");
    case NOTE_KEYS_SENT: return g_strdup_printf("the user presses %s", text_count(note->value, "key"));
    case NOTE_INSTALLED: return g_strdup_printf("protocol %08" PRIx64 "-... is installed", note->value);
    case NOTE_NO_MEMORY: return g_strdup("an allocation fails");
    default: return g_strdup("?");
    }
}

char *moment_text(const struct evidence *evidence, const struct moment *moment) {
    g_autofree char *text = describe(evidence, moment);
    return moment->repeats ? g_strdup_printf("%s, %s", text, text_count(moment->repeats + 1, "time"))
                           : g_steal_pointer(&text);
}

char *moment_detail(const struct evidence *evidence, const struct moment *moment) {
    const struct note *note = moment->note;
    GString *detail = g_string_new(text_duration(note->time_ns));
    if (note->kind >= NOTE_BREAK_SENT && note->kind != NOTE_NO_MEMORY) return g_string_free(detail, false);
    g_string_append_printf(detail, "  %s", evidence_thread(evidence, note->thread));
    struct frame frame = place_of(evidence, note);
    if (frame.is_users) g_string_append_printf(detail, "  %s", text_location(frame, false));
    return g_string_free(detail, false);
}
