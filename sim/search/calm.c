// Each thread runs until it waits, spins or has had a very long turn; then the next by id does.
#include "search/picker.h"

enum { LONGEST_TURN = 1 << 16 };

static uint64_t turn, longest_turn;

static void begin(void) {
    longest_turn = sim.channel->settings.max_steps / 256; // a step of plain accesses costs many
    if (longest_turn > LONGEST_TURN) longest_turn = LONGEST_TURN;
    turn = 0;
}

static struct thread *pick(void) {
    struct thread *current = sim.current, *next = sim.runnable[0];
    if (is_ready(current) && ++turn < longest_turn) return current;
    turn = 0;
    uint32_t after = current->id + 1; // ids wrap round, so the current thread comes last
    for (uint32_t i = 1; i < sim.ready_count; i++)
        if (sim.runnable[i]->id - after < next->id - after) next = sim.runnable[i];
    return next;
}

static uint32_t choose(const struct choice *choice) {
    (void)choice;
    return 0;
}

const struct strategy calm_strategy = {begin, pick, choose, NULL};
