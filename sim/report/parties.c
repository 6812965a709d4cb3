#include "report/parties.h"

#include <string.h>

#include "report/internals.h"
#include "report/text.h"

const char *party_name(const struct evidence *evidence, const struct party *party) {
    uint32_t fiber = party->stack.fiber;
    g_autofree char *name =
        g_strconcat(fiber ? "fiber " : "",
                    party->is_off_thread ? evidence_fiber(evidence, fiber)
                                         : evidence_runner(evidence, party->thread, fiber),
                    NULL);
    return g_intern_string(name);
}

char *party_deed(struct evidence *evidence, const struct party *party) {
    const struct trace *trace = &evidence->channel->trace;
    const char *own_name =
        !party->stack.fiber && party->thread < trace->thread_count ? trace->threads[party->thread].name : "";
    g_autofree char *action = evidence_action(evidence, party);
    g_autofree char *name = text_printable(own_name, (gssize)strnlen(own_name, THREAD_NAME_SIZE), false);
    return *name ? g_strdup_printf("\"%s\" %s", name, action) : g_steal_pointer(&action);
}

struct frame party_place(const struct evidence *evidence, const struct party *party) {
    struct frame innermost = symbols_innermost(evidence->symbols, party->stack.pcs[0]);
    return !innermost.file || internals_are_at_fault(evidence, party)
               ? innermost
               : symbols_user_frame(evidence->symbols, party->stack.pcs, party->stack.depth);
}

GArray *party_frames(const struct evidence *evidence, const struct party *party) {
    g_autoptr(GArray) all = g_array_new(false, false, sizeof(struct frame));
    for (uint32_t i = 0; i < party->stack.depth; i++) {
        const GArray *frames = symbols_frames(evidence->symbols, party->stack.pcs[i]);
        g_array_append_vals(all, frames->data, frames->len);
    }
    GArray *shown = g_array_new(false, false, sizeof(struct frame));
    bool is_whole = party_place(evidence, party).is_runtimes;
    for (unsigned i = 0; i < all->len; i++) {
        struct frame frame = g_array_index(all, struct frame, i);
        bool is_called = i + 1 < all->len && !g_array_index(all, struct frame, i + 1).is_runtimes;
        is_whole &= frame.is_runtimes;
        if (!frame.is_runtimes || is_whole || evidence->tells_every_step)
            g_array_append_val(shown, frame);
        else if (is_called)
            g_array_append_val(shown, (struct frame){.function = internals_public_name(frame.function)});
    }
    return shown;
}

// Fibers that each wait on their own channel from one line are alike too.
static bool same_part(struct evidence *evidence, const struct party *one, const struct party *other) {
    if (one->stack.depth != other->stack.depth || one->is_off_thread != other->is_off_thread ||
        memcmp(one->stack.pcs, other->stack.pcs, one->stack.depth * sizeof *one->stack.pcs) != 0)
        return false;
    if (!one->is_off_thread)
        return one->place.address == other->place.address && one->other == other->other &&
               !strcmp(one->action, other->action);
    g_autofree char *first = evidence_action(evidence, one), *second = evidence_action(evidence, other);
    return !strcmp(first, second);
}

char *party_likewise(struct evidence *evidence, uint32_t *next) {
    const struct failure *failure = &evidence->channel->outcome.failure;
    const struct party *party = &failure->parties[(*next)++];
    GString *names = g_string_new("");
    for (; *next < failure->party_count && same_part(evidence, party, &failure->parties[*next]); ++*next) {
        const struct party *alike = &failure->parties[*next];
        g_string_append_printf(names, "%s%s", names->len ? ", " : "",
                               alike->stack.fiber ? evidence_fiber(evidence, alike->stack.fiber)
                                                  : evidence_thread(evidence, alike->thread));
    }
    uint32_t more = failure->parties[*next - 1].more_alike;
    if (more)
        g_string_append_printf(names, "%s%s", names->len ? " and " : "", text_count(more, "more fiber"));
    return g_string_free(names, false);
}

const char *parties_left_out(const struct evidence *evidence, uint32_t next) {
    const struct failure *failure = &evidence->channel->outcome.failure;
    uint64_t count = failure->parties_left_out;
    for (; next < failure->party_count; next++) count += 1 + failure->parties[next].more_alike;
    return count ? text_count(count, failure->quotes_names ? "other" : "more thread") : NULL;
}
