// A few edits, repeated until none helps: drop the tail, drop answers, drop segments (their steps
// wait for the thread's next turn), and let a thread run on into its next turn.
#include "search/shrink.h"

#include <stdlib.h>
#include <string.h>

struct shrinker {
    struct script *best, *candidate;
    struct shrunk *shrunk;
    try_script *try;
    void *context;
    bool has_best, exhausted, improved;
};

void script_copy(struct script *to, const struct script *from) {
    to->segment_count = from->segment_count;
    to->answer_count = from->answer_count;
    memcpy(to->segments, from->segments, from->segment_count * sizeof *from->segments);
    memcpy(to->answers, from->answers, from->answer_count * sizeof *from->answers);
}

static bool is_smaller(const struct shrunk *one, const struct shrunk *other) {
    uint64_t surprises = one->preemptions + one->answers,
             other_surprises = other->preemptions + other->answers;
    if (surprises != other_surprises) return surprises < other_surprises;
    if (one->segments != other->segments) return one->segments < other->segments;
    return one->steps < other->steps;
}

static bool attempt(struct shrinker *shrinker) {
    const struct recording *result = NULL;
    enum trial trial = shrinker->exhausted ? TRIAL_OUT_OF_BUDGET
                                           : shrinker->try(shrinker->context, shrinker->candidate, &result);
    shrinker->exhausted = trial == TRIAL_OUT_OF_BUDGET;
    if (trial != TRIAL_FAILS_ALIKE) return false;
    struct shrunk size = {result->preemptions, result->answers, result->segments, result->step_count, false};
    // With no end, or with its end lost, a recording is longer than the candidate and no better.
    bool keeps_candidate = result->truncated || result->is_endless;
    if (keeps_candidate) size.steps = size.segments = shrinker->candidate->segment_count;
    if (shrinker->has_best && !is_smaller(&size, shrinker->shrunk)) return false;
    script_copy(shrinker->best, keeps_candidate ? shrinker->candidate : &result->script);
    *shrinker->shrunk = size;
    return shrinker->has_best = shrinker->improved = true;
}

static struct script *start_edit(struct shrinker *shrinker) {
    script_copy(shrinker->candidate, shrinker->best);
    return shrinker->candidate;
}

static void cut(void *items, uint32_t *count, size_t item_size, uint32_t first, uint32_t length) {
    if (length > *count - first) length = *count - first;
    memmove((char *)items + first * item_size, (char *)items + (first + length) * item_size,
            (*count - first - length) * item_size);
    *count -= length;
}

static void drop_tail(struct shrinker *shrinker) {
    for (uint32_t kept = 0; kept < shrinker->best->segment_count && !shrinker->exhausted;
         kept = kept * 2 + 1) {
        start_edit(shrinker)->segment_count = kept;
        attempt(shrinker);
    }
}

static void drop_answers(struct shrinker *shrinker) {
    for (uint32_t length = shrinker->best->answer_count; length; length /= 2) {
        for (uint32_t first = 0; first < shrinker->best->answer_count && !shrinker->exhausted;) {
            struct script *script = start_edit(shrinker);
            cut(script->answers, &script->answer_count, sizeof *script->answers, first, length);
            if (!attempt(shrinker)) first += length;
        }
    }
}

static void drop_segments(struct shrinker *shrinker) {
    for (uint32_t length = shrinker->best->segment_count / 2; length; length /= 2) {
        for (uint32_t first = 0; first < shrinker->best->segment_count && !shrinker->exhausted;) {
            struct script *script = start_edit(shrinker);
            cut(script->segments, &script->segment_count, sizeof *script->segments, first, length);
            if (!attempt(shrinker)) first += length;
        }
    }
}

// A bystander's steps are scattered, so no run of segments removes them all.
static void drop_threads(struct shrinker *shrinker) {
    uint32_t limit = 0;
    for (uint32_t i = 0; i < shrinker->best->segment_count; i++)
        if (shrinker->best->segments[i].thread >= limit) limit = shrinker->best->segments[i].thread + 1;
    for (uint32_t width = limit / 2; width; width /= 2) {
        for (uint32_t first = 1; first < limit && !shrinker->exhausted; first += width) {
            struct script *script = start_edit(shrinker);
            script->segment_count = 0;
            for (uint32_t i = 0; i < shrinker->best->segment_count; i++)
                if (script->segments[i].thread - first >= width)
                    script->segments[script->segment_count++] = script->segments[i];
            if (script->segment_count < shrinker->best->segment_count) attempt(shrinker);
        }
    }
}

// Gives the segment the end of its thread's turn `turns` later, or lets it run until it blocks.
static bool extend(struct shrinker *shrinker, uint32_t index, uint32_t turns) {
    struct script *script = start_edit(shrinker);
    struct segment *segment = &script->segments[index];
    enum { FAR = 1 << 14 };
    for (uint32_t later = index + 1; later < script->segment_count && turns; later++) {
        if (script->segments[later].thread != segment->thread) continue;
        segment->until = script->segments[later].until;
        turns--;
    }
    if (turns) segment->until += FAR;
    return attempt(shrinker);
}

static void extend_segments(struct shrinker *shrinker) {
    for (uint32_t index = 0; index + 1 < shrinker->best->segment_count && !shrinker->exhausted;)
        if (!extend(shrinker, index, UINT32_MAX) && !extend(shrinker, index, 4) &&
            !extend(shrinker, index, 1))
            index++;
}

// Two turns in the other order may join up with their neighbours.
static void swap_segments(struct shrinker *shrinker) {
    for (uint32_t index = 0; index + 1 < shrinker->best->segment_count && !shrinker->exhausted; index++) {
        struct segment *segments = start_edit(shrinker)->segments, first = segments[index];
        segments[index] = segments[index + 1];
        segments[index + 1] = first;
        attempt(shrinker);
    }
}

bool shrink(struct script *best, try_script *try, void *context, struct shrunk *shrunk) {
    struct shrinker shrinker = {best, malloc(sizeof *best), shrunk, try, context, false, false, false};
    if (!shrinker.candidate) return false;
    start_edit(&shrinker);
    attempt(&shrinker);
    while (shrinker.improved && !shrinker.exhausted) {
        shrinker.improved = false;
        drop_tail(&shrinker);
        drop_answers(&shrinker);
        drop_threads(&shrinker);
        extend_segments(&shrinker);
        drop_segments(&shrinker);
        if (!shrinker.improved) swap_segments(&shrinker);
    }
    shrunk->minimal = !shrinker.exhausted;
    free(shrinker.candidate);
    return shrinker.has_best;
}
