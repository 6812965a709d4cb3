// The shrinker, on a model program: three threads of six steps, which fails if thread 2 takes its
// third step while thread 1 has taken exactly two.
#include <criterion/criterion.h>
#include <glib.h>

#include "core/random.h"
#include "search/shrink.h"

enum { THREADS = 3, STEPS = 6 };

static struct recording recording;

static bool take_step(uint32_t thread, uint32_t *taken) {
    struct script *script = &recording.script;
    const struct segment *last = script->segment_count ? &script->segments[script->segment_count - 1] : NULL;
    if (!last || last->thread != thread) {
        recording.preemptions += last && taken[last->thread] < STEPS;
        recording.segments = ++script->segment_count;
    }
    script->segments[script->segment_count - 1] = (struct segment){thread, ++taken[thread]};
    recording.step_count++;
    return thread == 2 && taken[2] == 3 && taken[1] == 2;
}

static enum trial run_model(void *trials_left, const struct script *script, const struct recording **result) {
    if (!(*(int *)trials_left)--) return TRIAL_OUT_OF_BUDGET;
    uint32_t taken[THREADS] = {0};
    recording.preemptions = recording.step_count = recording.script.segment_count = 0;
    *result = &recording;
    for (uint32_t i = 0; i < script->segment_count + THREADS; i++) {
        struct segment segment = i < script->segment_count
                                     ? script->segments[i]
                                     : (struct segment){i - script->segment_count, STEPS};
        while (taken[segment.thread] < MIN(segment.until, STEPS))
            if (take_step(segment.thread, taken)) return TRIAL_FAILS_ALIKE;
    }
    return TRIAL_DIFFERS;
}

static struct script *failing_script(uint64_t seed) {
    static struct script script;
    struct random random = {seed};
    const struct recording *result;
    do {
        uint32_t taken[THREADS] = {0};
        for (script.segment_count = 0; script.segment_count < THREADS * STEPS; script.segment_count++) {
            uint32_t thread = random_below(&random, THREADS);
            script.segments[script.segment_count] = (struct segment){thread, ++taken[thread]};
        }
    } while (run_model(&(int){1}, &script, &result) != TRIAL_FAILS_ALIKE);
    return &script;
}

Test(shrink, reaches_the_one_preemption_that_matters) {
    for (uint64_t seed = 0; seed < 200; seed++) {
        struct shrunk shrunk;
        cr_assert(shrink(failing_script(seed), run_model, &(int){100000}, &shrunk));
        cr_assert(shrunk.minimal && shrunk.preemptions == 1 && shrunk.steps == 5, "seed %d", (int)seed);
    }
}

Test(shrink, out_of_budget_it_keeps_a_failing_script_and_says_so) {
    struct script *script = failing_script(1);
    struct shrunk shrunk;
    const struct recording *result;
    cr_assert(shrink(script, run_model, &(int){3}, &shrunk) && !shrunk.minimal);
    cr_assert_eq(run_model(&(int){1}, script, &result), TRIAL_FAILS_ALIKE);
}

Test(shrink, refuses_a_script_that_passes) {
    static struct script empty;
    cr_assert_not(shrink(&empty, run_model, &(int){100}, &(struct shrunk){0}));
}
