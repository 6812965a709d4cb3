#include "search/sweep.h"

#include "search/calibrate.h"
#include "search/picker.h"

static struct sweep {
    uint64_t place, passed; // from 1; a place of 0 is none
} breaks, allocations;

// Takes its share of the seed's number.
static struct sweep plan(bool is_on, uint64_t places, uint64_t *number) {
    uint64_t length = sweep_length(is_on, places), place = *number % length;
    *number /= length;
    if (place > places) place = places + 1 + random_next(&search_random) % (1 + (places >> place % 8));
    return (struct sweep){place, 0};
}

void sweep_begin(void) {
    const struct faults *faults = &sim.channel->settings.world.faults;
    if (LIKELY(!sweep_is_on(faults))) return;
    if (is_calibrating()) {
        breaks = (struct sweep){sim.channel->request.break_place, 0};
        allocations = (struct sweep){sim.channel->request.allocation_place, 0};
        return;
    }
    uint64_t number = sim.seed - 1;
    breaks = plan(faults->sweeps_break, sim.channel->profile.break_places, &number);
    allocations = plan(faults->sweeps_allocations, sim.channel->profile.allocation_places, &number);
}

uint32_t sweep_choose(enum choice_kind kind) {
    struct sweep *sweep = kind == CHOICE_BREAK ? &breaks : &allocations;
    return ++sweep->passed == sweep->place;
}

void sweep_finish(void) {
    struct channel *channel = sim.channel;
    if (breaks.passed > channel->most_break_places) channel->most_break_places = breaks.passed;
    if (allocations.passed > channel->most_allocation_places)
        channel->most_allocation_places = allocations.passed;
}

void sweep_learn(struct profile *profile) {
    if (breaks.passed > profile->break_places) profile->break_places = breaks.passed;
    if (allocations.passed > profile->allocation_places) profile->allocation_places = allocations.passed;
}
