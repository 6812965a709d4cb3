// Following a script. The shrinker's scripts need not fit: what cannot be done is passed over.
#include <stdlib.h>
#include <string.h>

#include "core/thread.h"
#include "search/strategy.h"

static uint32_t position;
static struct answer sorted[MAX_ANSWERS];

static int compare_spots(const struct answer *one, const struct answer *other) {
    if (one->spot.socket != other->spot.socket) return one->spot.socket < other->spot.socket ? -1 : 1;
    if (one->kind != other->kind) return (int)one->kind - (int)other->kind;
    if (one->spot.offset != other->spot.offset) return one->spot.offset < other->spot.offset ? -1 : 1;
    return (one->spot.visit > other->spot.visit) - (one->spot.visit < other->spot.visit);
}

static int compare_answers(const void *left, const void *right) {
    const struct answer *one = left, *other = right;
    if (one->spot.socket || other->spot.socket) return compare_spots(one, other);
    if (one->thread != other->thread) return one->thread < other->thread ? -1 : 1;
    if (one->step != other->step) return one->step < other->step ? -1 : 1;
    return (int)one->kind - (int)other->kind;
}

static void begin(void) {
    const struct script *script = &sim.channel->script;
    position = 0;
    sim.channel->recording.script_spent = 0;
    memcpy(sorted, script->answers, script->answer_count * sizeof *sorted);
    qsort(sorted, script->answer_count, sizeof *sorted, compare_answers);
    calm_strategy.begin();
}

static struct thread *pick(void) {
    const struct script *script = &sim.channel->script;
    for (; position < script->segment_count; position++) {
        const struct segment *segment = &script->segments[position];
        struct thread *thread = thread_with_id(segment->thread);
        if (!thread || thread->state != THREAD_RUNNABLE || thread->steps >= segment->until) continue;
        sim.channel->recording.script_spent = sim.spent;
        return thread;
    }
    return calm_strategy.pick();
}

// The first cut that falls within these bytes.
static uint32_t choose_cut(const struct answer *key, uint32_t count) {
    const struct answer *low = sorted, *end = sorted + sim.channel->script.answer_count;
    for (const struct answer *high = end; low < high;) {
        const struct answer *middle = low + (high - low) / 2;
        if (compare_answers(middle, key) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == end || low->spot.socket != key->spot.socket || low->kind != key->kind) return 0;
    uint64_t cut = low->spot.offset - key->spot.offset;
    return cut < count ? (uint32_t)cut : 0;
}

static uint32_t choose(const struct choice *choice) {
    struct answer key = {sim.current->id, sim.current->steps, choice->kind, 0,
                         choice->spot ? *choice->spot : (struct spot){0}};
    if (choice_cuts(choice->kind)) return choose_cut(&key, choice->count);
    const struct answer *answer =
        bsearch(&key, sorted, sim.channel->script.answer_count, sizeof *sorted, compare_answers);
    return answer && answer->value < choice->count ? answer->value : 0;
}

const struct strategy script_strategy = {begin, pick, choose, NULL};
