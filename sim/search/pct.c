// Probabilistic concurrency testing. Threads have random priorities and the highest runs; at a few
// random steps the running thread drops below all others. It finds bugs that need a thread to be
// kept waiting for a long time.
#include "search/picker.h"

enum { MAX_DROPS = 4 };

#define FIRST_DROP (UINT64_C(1) << 40)

static uint64_t drop_at[MAX_DROPS], picks, next_low, turn, longest_turn;
static uint32_t drop_count;

static void begin(void) {
    static const uint8_t counts[] = {0, 1, 1, 1, 2, 2, 3, MAX_DROPS};
    drop_count = counts[random_below(&search_random, sizeof counts)];
    for (uint32_t i = 0; i < drop_count; i++)
        drop_at[i] = random_next(&search_random) % (sim.channel->profile.decisions + 1);
    picks = turn = 0;
    longest_turn = draw_longest_wait();
    next_low = FIRST_DROP;
}

static HOT_PATH struct thread *highest_among(struct thread *const *threads, uint32_t count) {
    struct thread *highest = threads[0];
    for (uint32_t i = 0; i < count; i++) {
        struct thread *thread = threads[i];
        if (!thread->priority) thread->priority = random_next(&search_random) | FIRST_DROP;
        if (thread->priority > highest->priority) highest = thread;
    }
    return highest;
}

static struct thread *pick(void) {
    bool drops = sim.current->op.kind == OP_YIELD || turn > longest_turn;
    for (uint32_t i = 0; i < drop_count; i++) drops |= drop_at[i] == picks;
    picks++;
    if (drops) sim.current->priority = --next_low;
    struct thread *highest = highest_among(sim.runnable, sim.ready_count);
    turn = highest == sim.current && !drops ? turn + 1 : 0;
    return highest;
}

const struct picker pct_picker = {begin, pick, highest_among};
