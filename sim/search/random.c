// A random walk. The seed sets how long a thread tends to keep running, from one step to dozens.
#include "search/picker.h"

static uint32_t switch_odds;

static void begin(void) {
    static const uint8_t odds[] = {1, 1, 1, 2, 4, 8, 16, 64};
    switch_odds = odds[random_below(&search_random, sizeof odds)];
}

static struct thread *pick(void) {
    if (switch_odds > 1 && is_ready(sim.current) && !random_one_in(&search_random, switch_odds))
        return sim.current;
    return any_ready();
}

const struct picker random_picker = {begin, pick, any_among};
