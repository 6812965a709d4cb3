// Chooses the events that a person should see.
#include "report/steps.h"

enum { LONGEST_LOOP = 12, LEAST_ROUNDS = 3 };

static bool alike(const struct event *one, const struct event *other) {
    return one->thread == other->thread && one->op == other->op && one->pcs[0] == other->pcs[0] &&
           (one->flags | EVENT_PREEMPTED) == (other->flags | EVENT_PREEMPTED) &&
           (one->op == OP_CLOCK || one->op == OP_COMPUTE ||
            (one->value == other->value && one->place.address == other->place.address)) &&
           one->other == other->other;
}

// How many times in a row the `length` events at `first` occur.
static uint32_t count_rounds(const struct trace *trace, uint32_t first, uint32_t length) {
    uint32_t end = first + length;
    while (end < trace->event_count && alike(&trace->events[end], &trace->events[end - length]) &&
           trace->events[end].step <= trace->events[end - 1].step + 1)
        end++;
    return (end - first) / length;
}

static GArray *fold_loops(const struct trace *trace) {
    GArray *lines = g_array_new(false, false, sizeof(struct line));
    for (uint32_t first = 0; first < trace->event_count;) {
        uint32_t length = 1, rounds = count_rounds(trace, first, 1);
        for (uint32_t longer = 2;
             rounds < LEAST_ROUNDS && longer <= LONGEST_LOOP && first + longer <= trace->event_count;
             longer++)
            rounds = count_rounds(trace, first, length = longer);
        if (rounds < LEAST_ROUNDS) length = rounds = 1;
        for (uint32_t i = 0; i < length; i++) {
            struct line line = {&trace->events[first + i], i + 1 == length ? rounds - 1 : 0, length, 0};
            g_array_append_val(lines, line);
        }
        first += length * rounds;
    }
    return lines;
}

static bool is_party(const struct failure *failure, uint32_t thread) {
    for (uint32_t i = 0; i < failure->party_count && i < 4; i++)
        if (failure->parties[i].thread == thread) return true;
    return false;
}

static bool touches_failure(const struct failure *failure, const struct event *event) {
    const struct place *place = &event->place;
    if (!place->address) return false;
    if (place->address == failure->place.address) return true;
    if (event->op == OP_ALLOCATE || event->op == OP_FREE) return place->base == failure->place.base;
    for (uint32_t i = 0; i < failure->party_count && i < 4; i++)
        if (failure->parties[i].place.address == place->address) return true;
    return false;
}

struct picking {
    const GArray *lines;
    bool *kept;
    uint32_t *line_of; // by event; a folded event has the line that stands for it
    uint32_t room;
};

static void keep(struct picking *picking, uint32_t index) {
    if (picking->kept[index] || !picking->room) return;
    picking->kept[index] = true;
    picking->room--;
}

static const struct event *event_at(const struct picking *picking, uint32_t index) {
    return g_array_index(picking->lines, struct line, index).event;
}

enum interest {
    THE_END,
    SURPRISES,
    THE_FAILURES_MEMORY,
    CAUSES,
    PREEMPTIONS,
    THE_FAILURES_THREADS,
    ANYTHING
};

// Goes backwards, so that what is closest to the failure wins, and takes at most `share` lines.
static void keep_interesting(struct picking *picking, const struct failure *failure, enum interest interest,
                             uint32_t share) {
    uint32_t floor = picking->room > share ? picking->room - share : 0;
    for (uint32_t index = picking->lines->len; index-- > 0 && picking->room > floor;) {
        const struct event *event = event_at(picking, index);
        bool preempted =
            index + 1 < picking->lines->len && event_at(picking, index + 1)->flags & EVENT_PREEMPTED;
        if (interest == CAUSES && picking->kept[index] && event->cause)
            keep(picking, picking->line_of[event->cause - 1]);
        if (interest == THE_END || interest == ANYTHING ||
            (interest == SURPRISES && step_is_surprising(event)) ||
            (interest == THE_FAILURES_MEMORY && touches_failure(failure, event)) ||
            (interest == PREEMPTIONS && preempted) ||
            (interest == THE_FAILURES_THREADS && is_party(failure, event->thread)))
            keep(picking, index);
    }
}

static bool *choose_lines(const struct evidence *evidence, const GArray *lines, uint32_t limit) {
    const struct trace *trace = &evidence->channel->trace;
    g_autofree uint32_t *line_of = g_new0(uint32_t, trace->event_count + 1);
    struct picking picking = {lines, g_new0(bool, lines->len + 1), line_of, limit};
    for (uint32_t event = 0, line = 0; event < trace->event_count; event++) {
        if (line + 1 < lines->len && event_at(&picking, line + 1) == &trace->events[event]) line++;
        line_of[event] = line;
    }
    for (enum interest interest = THE_END; interest <= ANYTHING; interest++)
        keep_interesting(&picking, &evidence->channel->outcome.failure, interest,
                         interest == ANYTHING ? limit : limit / 4);
    return picking.kept;
}

GArray *steps_select(const struct evidence *evidence, uint32_t limit) {
    g_autoptr(GArray) lines = fold_loops(&evidence->channel->trace);
    g_autofree bool *kept = choose_lines(evidence, lines, limit);
    GArray *chosen = g_array_new(false, false, sizeof(struct line));
    uint64_t told = 0; // the last step that is accounted for
    for (uint32_t i = 0, run = 0; i < lines->len; i++) {
        struct line line = g_array_index(lines, struct line, i);
        run = kept[i] ? run + 1 : 0;
        if (!kept[i]) continue;
        if (run < line.loop_length) line.repeats = 0; // part of its loop is hidden, so the rounds are too
        line.hidden_steps = line.event->step > told ? line.event->step - told - 1 : 0;
        told = line.event[line.repeats * line.loop_length].step;
        g_array_append_val(chosen, line);
    }
    return chosen;
}
