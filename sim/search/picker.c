#include "search/picker.h"

#include "core/backtrace.h"
#include "core/crowd.h"

struct random search_random;

uint64_t draw_longest_wait(void) {
    enum { SHORTEST = 64 };
    uint64_t whole_run = sim.channel->profile.decisions;
    // The calibration runs were fair, so they say nothing of how long a loop goes on when starved.
    const uint64_t waits[] = {whole_run / 8, 2 * whole_run, 2 * whole_run, UINT32_MAX};
    return SHORTEST + waits[random_below(&search_random, 4)];
}

OUT_OF_LINE uint32_t callers_of(const struct thread *thread) {
    uint32_t pcs[4];
    uint64_t hash = 0;
    for (uint32_t i = backtrace_walk(thread, pcs, sizeof pcs / sizeof *pcs); i > 1; i--)
        hash = hash_add(hash, pcs[i - 1]);
    return (uint32_t)(hash >> 32);
}

OUT_OF_LINE struct thread *draw_passed_over(void) {
    uint32_t count = crowds_count_passed_over();
    if (!count) return NULL;
    uint32_t number = random_below(&search_random, count + sim.ready_count);
    return number < count ? crowds_call(number) : NULL;
}
