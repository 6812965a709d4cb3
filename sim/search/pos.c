// Partial-order sampling. Each pending operation has a random priority and the highest runs. Only
// operations that conflict with it draw again, so an unlucky one stays behind however many
// unrelated steps go by.
#include "search/picker.h"

static struct operation last;

static void begin(void) {
    last = (struct operation){0};
}

static HOT_PATH struct thread *highest_ready(void) {
    struct thread *highest = sim.runnable[0];
    for (uint32_t i = 0; i < sim.ready_count; i++) {
        struct thread *thread = sim.runnable[i];
        bool conflicts = thread->op.address == last.address && (thread->op.writes || last.writes);
        if (!thread->priority || conflicts) thread->priority = random_next(&search_random);
        if (thread->priority > highest->priority) highest = thread;
    }
    return highest;
}

static struct thread *pick(void) {
    struct thread *thread = UNLIKELY(sim.open_crowds) ? draw_passed_over() : NULL;
    if (!thread) thread = highest_ready();
    thread->priority = 0;
    last = thread->op;
    return thread;
}

// Whatever lets a crowd go on conflicts with all of it, so all would draw again.
const struct picker pos_picker = {begin, pick, any_among};
