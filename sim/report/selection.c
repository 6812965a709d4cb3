// Chooses the lines that a person should see.
#include "report/steps.h"

enum { LONGEST_LOOP = 12, LEAST_ROUNDS = 3 };

// How many times in a row the `length` lines at `first` occur.
static uint32_t count_rounds(const GArray *telling, uint32_t first, uint32_t length) {
    const struct line *lines = (const struct line *)telling->data;
    uint32_t end = first + length;
    while (end < telling->len && lines[end].likeness == lines[end - length].likeness &&
           lines[end].step <= lines[end - 1].last_step + 1)
        end++;
    return (end - first) / length;
}

static GArray *fold_loops(const GArray *telling) {
    GArray *lines = g_array_new(false, false, sizeof(struct line));
    for (uint32_t first = 0; first < telling->len;) {
        uint32_t length = 1, rounds = count_rounds(telling, first, 1);
        for (uint32_t longer = 2;
             rounds < LEAST_ROUNDS && longer <= LONGEST_LOOP && first + longer <= telling->len; longer++)
            rounds = count_rounds(telling, first, length = longer);
        if (rounds < LEAST_ROUNDS) length = rounds = 1;
        for (uint32_t i = 0; i < length; i++) {
            struct line line = g_array_index(telling, struct line, first + i);
            line.repeats = i + 1 == length ? rounds - 1 : 0;
            line.loop_length = length;
            g_array_append_val(lines, line);
        }
        first += length * rounds;
    }
    return lines;
}

static bool is_party(const struct failure *failure, const struct line *line) {
    for (const struct party *party = failure->parties;
         party < failure->parties + MIN(failure->party_count, 4); party++)
        if (party->stack.fiber ? party->stack.fiber == line->fiber : party->thread == line->thread)
            return true;
    return false;
}

struct picking {
    const struct line *lines;
    uint32_t count;
    bool *kept;
    uint32_t *place_of; // by a line's number; a folded one has that of the line that stands for it
    uint32_t room;
};

static void keep(struct picking *picking, uint32_t index) {
    if (picking->kept[index] || !picking->room) return;
    picking->kept[index] = true;
    picking->room--;
}

enum interest {
    THE_END,
    SURPRISES,
    THE_FAILURES_SUBJECT,
    CAUSES,
    PREEMPTIONS, // and steals and moves
    THE_FAILURES_THREADS,
    ANYTHING
};

// Goes backwards, so that what is closest to the failure wins, and takes at most `share` lines.
static void keep_interesting(struct picking *picking, const struct failure *failure, enum interest interest,
                             uint32_t share) {
    uint32_t floor = picking->room > share ? picking->room - share : 0;
    for (uint32_t index = picking->count; index-- > 0 && picking->room > floor;) {
        const struct line *line = &picking->lines[index];
        bool is_at_preemption = line->preempts || (index + 1 < picking->count && line[1].preempts);
        if (interest == CAUSES && picking->kept[index] && line->cause)
            keep(picking, picking->place_of[line->cause - 1]);
        if (interest == THE_END || interest == ANYTHING ||
            (interest == SURPRISES && line_is_surprising(line)) ||
            (interest == THE_FAILURES_SUBJECT && line->concerns_failure) ||
            (interest == PREEMPTIONS && (is_at_preemption || line->moves || line->link == LINK_IS_STOLEN)) ||
            (interest == THE_FAILURES_THREADS && is_party(failure, line)))
            keep(picking, index);
    }
}

static bool *choose_lines(const struct failure *failure, const GArray *lines, uint32_t told, uint32_t limit) {
    g_autofree uint32_t *place_of = g_new0(uint32_t, told + 1);
    struct picking picking = {(const struct line *)lines->data, lines->len, g_new0(bool, lines->len + 1),
                              place_of, limit};
    for (uint32_t number = 0, index = 0; number < told; number++) {
        if (index + 1 < lines->len && picking.lines[index + 1].number == number) index++;
        place_of[number] = index;
    }
    for (enum interest interest = THE_END; interest <= ANYTHING; interest++)
        keep_interesting(&picking, failure, interest, interest == ANYTHING ? limit : limit / 4);
    return picking.kept;
}

GArray *steps_select(const struct evidence *evidence, const GArray *telling, uint32_t limit) {
    g_autoptr(GArray) lines = fold_loops(telling);
    g_autofree bool *kept = choose_lines(&evidence->channel->outcome.failure, lines, telling->len, limit);
    GArray *chosen = g_array_new(false, false, sizeof(struct line));
    uint64_t told = 0; // the last step that is accounted for
    for (uint32_t i = 0, run = 0; i < lines->len; i++) {
        struct line line = g_array_index(lines, struct line, i);
        run = kept[i] ? run + 1 : 0;
        if (!kept[i]) continue;
        if (run < line.loop_length) line.repeats = 0; // part of its loop is hidden, so the rounds are too
        line.hidden_steps = line.step > told ? line.step - told - 1 : 0;
        told = g_array_index(telling, struct line, line.number + line.repeats * line.loop_length).last_step;
        g_array_append_val(chosen, line);
    }
    return chosen;
}
