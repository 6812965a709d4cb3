// The seed picks a contended place in the code, or a few. Threads that reach one are held there
// until nobody else can make progress, and the rest is random. A crowd of alike threads then stops
// as one, so a hundred are no harder than ten.
#include "core/thread.h"
#include "search/picker.h"

enum { MAX_HELD_SITES = 3 };

static struct held_site {
    struct site site;
    bool any_callers;
} held[MAX_HELD_SITES];
static uint32_t held_count, known_threads;
static uint64_t picks, longest_wait;
static uint64_t sparing; // if not 0, salts the choice of the half of all arrivals that pass freely

static void begin(void) {
    static const uint8_t counts[] = {1, 1, 1, 1, 2, 2, 2, MAX_HELD_SITES};
    const struct profile *profile = &sim.channel->profile;
    held_count = profile->site_count ? counts[random_below(&search_random, sizeof counts)] : 0;
    for (uint32_t i = 0; i < held_count; i++) {
        held[i].site = profile->sites[random_below(&search_random, profile->site_count)];
        held[i].any_callers = !held[i].site.has_other_callers || random_one_in(&search_random, 4);
    }
    sparing = random_one_in(&search_random, 4) ? random_next(&search_random) : 0;
    picks = known_threads = 0;
    longest_wait = draw_longest_wait();
    random_picker.begin();
}

static bool is_at(const struct thread *thread, const struct held_site *each) {
    return each->site.pc == thread->pc && each->site.op == thread->op.kind;
}

static bool is_spared(const struct thread *thread) {
    return sparing && scramble(sparing + ((uint64_t)thread->id << 32) + thread->steps) & 1;
}

// A thread's priority is the pick at which its hold runs out.
static bool is_held(const struct thread *thread) {
    return thread->priority > picks;
}

static HOT_PATH void hold_if_at_site(struct thread *thread) {
    thread->priority = 0;
    for (const struct held_site *each = held; each < held + held_count; each++) {
        if (!is_at(thread, each) || is_spared(thread)) continue;
        if (LIKELY(each->any_callers) || each->site.callers == callers_of(thread)) {
            thread->priority = picks + longest_wait;
            return;
        }
    }
}

static OUT_OF_LINE void meet_newest_thread(void) {
    struct thread *newest = thread_with_id(sim.thread_count - 1);
    if (newest && !newest->steps) hold_if_at_site(newest);
    known_threads = sim.thread_count;
}

static struct thread *pick(void) {
    picks++;
    if (sim.current->state <= THREAD_BLOCKED) hold_if_at_site(sim.current);
    if (UNLIKELY(sim.thread_count > known_threads)) meet_newest_thread();
    struct thread *thread = random_picker.pick();
    struct thread *other = is_held(thread) ? any_ready_unless(is_held) : NULL;
    return other ? other : thread;
}

static struct thread *call(struct thread *const *threads, uint32_t count) {
    return any_among_avoiding(threads, count, is_held);
}

const struct picker site_picker = {begin, pick, call};
