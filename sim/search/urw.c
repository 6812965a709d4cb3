// A selectively uniform walk. The seed picks one contended address and samples evenly among the
// orders of its accesses: the next accessor is drawn by how many accesses each thread has left,
// born or not, and the others are held at the address until it has gone.
#include "search/picker.h"

static uintptr_t address;
static uint16_t left[MAX_PROFILED_THREADS];
static uint32_t thread_limit, total, turn;

static void draw_turn(void) {
    turn = NO_THREAD;
    if (!total) return;
    uint32_t ticket = random_below(&search_random, total);
    for (turn = 0; ticket >= left[turn]; turn++) ticket -= left[turn];
}

static void use_up(uint32_t id, uint32_t count) {
    if (id >= thread_limit) return;
    if (count > left[id]) count = left[id];
    left[id] -= count;
    total -= count;
}

static void begin(void) {
    const struct profile *profile = &sim.channel->profile;
    total = thread_limit = 0;
    if (profile->address_count) {
        const struct hot_address *hot =
            &profile->addresses[random_below(&search_random, profile->address_count)];
        address = hot->address;
        for (; thread_limit < hot->thread_limit; thread_limit++)
            total += left[thread_limit] = hot->accesses[thread_limit];
    }
    draw_turn();
}

static bool is_held(const struct thread *thread) {
    return (thread->op.address == address) & (thread->id != turn);
}

static struct thread *pick(void) {
    if (sim.current->state >= THREAD_ENDED) {
        use_up(sim.current->id, UINT16_MAX);
        if (turn == sim.current->id) draw_turn();
    }
    if (turn == NO_THREAD) return any_ready();
    struct thread *thread = any_among_avoiding(sim.runnable, sim.ready_count, is_held);
    if (thread->op.address == address) {
        use_up(thread->id, 1);
        draw_turn();
    }
    return thread;
}

static struct thread *call(struct thread *const *threads, uint32_t count) {
    return any_among_avoiding(threads, count, is_held);
}

const struct picker urw_picker = {begin, pick, call};
