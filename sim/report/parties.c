#include "report/parties.h"

#include <string.h>

#include "report/internals.h"
#include "report/text.h"

char *party_deed(struct evidence *evidence, const struct party *party) {
    const struct trace *trace = &evidence->channel->trace;
    const char *own_name = party->thread < trace->thread_count ? trace->threads[party->thread].name : "";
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

static bool same_part(const struct party *one, const struct party *other) {
    return one->place.address == other->place.address && one->other == other->other &&
           !strcmp(one->action, other->action) && one->stack.depth == other->stack.depth &&
           !memcmp(one->stack.pcs, other->stack.pcs, one->stack.depth * sizeof *one->stack.pcs);
}

char *party_likewise(const struct evidence *evidence, uint32_t *next) {
    const struct failure *failure = &evidence->channel->outcome.failure;
    const struct party *party = &failure->parties[(*next)++];
    GString *names = g_string_new("");
    for (; *next < failure->party_count && same_part(party, &failure->parties[*next]); ++*next)
        g_string_append_printf(names, "%s%s", names->len ? ", " : "",
                               evidence_thread(evidence, failure->parties[*next].thread));
    return g_string_free(names, false);
}
