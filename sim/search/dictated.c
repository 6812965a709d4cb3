// Takes each decision from the channel's dictation while that lasts, and then runs calmly.
#include "search/picker.h"

static uint32_t position, steps_left;

static bool is_over(void) {
    return position >= sim.channel->dictation.size || position >= MAX_DICTATION_SIZE;
}

static uint8_t next_byte(void) {
    return sim.channel->dictation.bytes[position++];
}

static void begin(void) {
    position = steps_left = 0;
    calm_strategy.begin();
}

// The order of sim.runnable depends on all that went before, so a byte would lose its meaning at any edit.
static struct thread *ready_by_id(uint32_t rank) {
    for (struct thread **thread = sim.runnable;; thread++) {
        uint32_t before = 0;
        for (uint32_t i = 0; i < sim.ready_count; i++) before += sim.runnable[i]->id < (*thread)->id;
        if (before == rank) return *thread;
    }
}

static struct thread *pick(void) {
    if (steps_left && is_ready(sim.current)) return steps_left--, sim.current;
    steps_left = 0;
    if (sim.ready_count == 1 || is_over()) return calm_strategy.pick();
    uint8_t byte = next_byte();
    steps_left = byte >> DICTATED_THREAD_BITS;
    return ready_by_id(byte % (1 << DICTATED_THREAD_BITS) % sim.ready_count);
}

static uint32_t choose(const struct choice *choice) {
    if (choice->count < 2 || is_over()) return 0;
    uint8_t byte = next_byte();
    return byte < FIRST_EVENTFUL_BYTE ? 0 : 1 + (byte - FIRST_EVENTFUL_BYTE) % (choice->count - 1);
}

const struct strategy dictated_strategy = {begin, pick, choose, NULL};
