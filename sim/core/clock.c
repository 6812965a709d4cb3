// Time has to pass quickly enough that a loop which waits for it ends, and slowly enough that honest
// work does not trip a generous timeout. So it starts slow and speeds up the longer threads stay
// busy, and it approaches a timeout (usually an error path) more slowly than the end of a sleep.
#include "core/clock.h"

#include "core/decision.h"
#include "core/schedule.h"
#include "core/scheduler.h"
#include "platform/platform.h"
#include "platform/stimuli.h"

enum {
    BRISK_AFTER_STEPS = 1 << 14,
    DOUBLING_AFTER_STEPS = 1 << 19,
    DOUBLING_EVERY_STEPS = 1 << 14,
    // A spinner skips this fraction of the time that it has already spun.
    HURRY_TO_SLEEP = 256,
    HURRY_TO_TIMEOUT = 4096,
    POLLING_AFTER_SLEEPS = 1 << 14,
    GROUP_SIZE = 16,
};

#define SLACK_NS (2 * MILLISECOND)
#define LONGEST_SKIP_NS (60 * SECOND)
// A deadline more than a century away is a way of saying "never".
#define HORIZON_NS (SECOND * 3600 * 24 * 365 * 100)

static uint64_t busy_since;  // sim.spent when time last jumped
static uint64_t paced_since; // and when the pace was last set
static uint64_t excess_ns;   // up to then

// The first deadline in each group of slots, or 0 if that has to be looked up, so that a timer costs no walk
// over all threads.
static uint64_t group_deadlines_ns[MAX_THREADS / GROUP_SIZE];
static uint32_t known_groups; // the rest are 0

static uint64_t earlier(uint64_t one, uint64_t other) {
    return one < other ? one : other;
}

void clock_reset(void) {
    for (; known_groups; known_groups--) group_deadlines_ns[known_groups - 1] = 0;
    busy_since = paced_since = excess_ns = 0;
    sim.now_ns = sim.idle_ns = sim.grace_ends_ns = 0;
    sim.hurried = false;
    sim.uses_time = platform_next_ns() != NEVER;
    sim.creep_ns = STEP_NS;
    sim.next_deadline_ns = platform_next_ns();
}

uint64_t clock_after(uint64_t duration_ns) {
    return duration_ns > HORIZON_NS ? NEVER : sim.now_ns + duration_ns;
}

uint64_t clock_arm(uint64_t deadline_ns) {
    static const uint64_t lateness_ns[] = {0, 100 * MICROSECOND, MILLISECOND, SLACK_NS};
    if (deadline_ns <= sim.now_ns) return deadline_ns;
    if (deadline_ns - sim.now_ns > HORIZON_NS) return NEVER;
    sim.uses_time = sim.current->spin.sleeps = true;
    if (sim.channel->settings.exact_time) return deadline_ns;
    // Short sleeps in a loop that waits for a long one would otherwise use up the step limit.
    const struct spin *spin = &sim.current->spin;
    if (spin->repeats > POLLING_AFTER_SLEEPS && !sim.patient_until_ns && clock_has_deadline() &&
        sim.next_deadline_ns > deadline_ns && sim.next_deadline_ns != NEVER) {
        sim.hurried = true;
        return earlier(deadline_ns + (sim.now_ns - spin->since_ns) / HURRY_TO_SLEEP, sim.next_deadline_ns);
    }
    bool is_short = deadline_ns - sim.now_ns <= SLACK_NS && sim.runnable_count > 1;
    uint32_t answer = decide(CHOICE_TIMER, TIMER_OVERTAKES + is_short, NULL);
    if (answer != TIMER_OVERTAKES) return deadline_ns + lateness_ns[answer];
    sim.now_ns = deadline_ns;
    return deadline_ns;
}

static uint64_t deadline_of(const struct thread *thread) {
    return thread->wait && !thread->timed_out ? thread->wait->deadline_ns : NEVER;
}

void clock_drop_deadline(const struct thread *thread) {
    group_deadlines_ns[(thread->slot - 1) / GROUP_SIZE] = 0;
}

void clock_add_deadline(const struct thread *thread) {
    uint64_t *group_ns = &group_deadlines_ns[(thread->slot - 1) / GROUP_SIZE];
    *group_ns = earlier(*group_ns, thread->wait->deadline_ns);
    sim.next_deadline_ns = earlier(sim.next_deadline_ns, thread->wait->deadline_ns);
}

// Returns the first deadline that is left.
static uint64_t fire_group(uint32_t first_slot) {
    uint64_t next_ns = NEVER, end = earlier(first_slot + GROUP_SIZE, sim.slot_count);
    for (struct thread *thread = &sim.threads[first_slot]; thread < &sim.threads[end]; thread++) {
        if (deadline_of(thread) <= sim.now_ns) {
            thread->timed_out = true;
            thread_review(thread);
        }
        next_ns = earlier(next_ns, deadline_of(thread));
    }
    return next_ns;
}

// sim.next_deadline_ns may belong to a wait that has since ended. This makes it exact.
void clock_fire(void) {
    platform_fire_due();
    uint64_t next_ns = platform_next_ns();
    known_groups = (sim.slot_count + GROUP_SIZE - 2) / GROUP_SIZE;
    for (uint32_t group = 0; group < known_groups; group++) {
        if (group_deadlines_ns[group] <= sim.now_ns)
            group_deadlines_ns[group] = fire_group(1 + group * GROUP_SIZE);
        next_ns = earlier(next_ns, group_deadlines_ns[group]);
    }
    sim.next_deadline_ns = next_ns;
}

bool clock_jump(void) {
    clock_fire();
    if (sim.runnable_count) return true;
    if (sim.next_deadline_ns == NEVER) return false;
    sim.idle_ns += sim.next_deadline_ns - sim.now_ns;
    sim.now_ns = sim.next_deadline_ns;
    busy_since = sim.spent;
    stimuli_note_jump();
    clock_fire();
    clock_set_pace();
    return true;
}

static bool timeout_is_next(void) {
    if (sim.next_deadline_ns == NEVER) return false;
    FOR_EACH_THREAD(thread) {
        if (deadline_of(thread) == sim.next_deadline_ns && thread->wait->can_proceed) return true;
    }
    return false;
}

static void hurry_to(uint64_t time_ns) {
    sim.hurried = true;
    sim.now_ns = earlier(time_ns, sim.next_deadline_ns);
    if (sim.now_ns == sim.next_deadline_ns) clock_fire();
}

// Time gets on by these alone, so steps need not grow dearer as well.
void clock_skip(uint64_t skip_ns, uint64_t limit_ns) {
    if (sim.patient_until_ns || earlier(limit_ns, sim.next_deadline_ns) <= sim.now_ns) return;
    hurry_to(earlier(sim.now_ns + earlier(skip_ns, LONGEST_SKIP_NS), limit_ns));
    if (skip_ns < MILLISECOND) return;
    busy_since = sim.spent;
    clock_set_pace();
}

void clock_hurry(void) {
    if (sim.patient_until_ns) return;
    uint64_t spun_ns = NEVER;
    for (uint32_t i = 0; i < sim.runnable_count; i++) {
        if (sim.runnable[i]->spin.sleeps) return;
        spun_ns = earlier(spun_ns, sim.now_ns - sim.runnable[i]->spin.since_ns);
    }
    uint64_t skip_ns = spun_ns / (timeout_is_next() ? HURRY_TO_TIMEOUT : HURRY_TO_SLEEP) + STEP_NS;
    hurry_to(sim.now_ns + earlier(skip_ns, SECOND));
}

uint64_t clock_excess_ns(void) {
    return excess_ns + (sim.spent - paced_since) * (sim.creep_ns - STEP_NS);
}

void clock_set_pace(void) {
    excess_ns = clock_excess_ns();
    paced_since = sim.spent;
    uint64_t busy = sim.spent - busy_since;
    if (!clock_matters()) busy_since = sim.spent;
    if (sim.patient_until_ns && sim.now_ns >= sim.patient_until_ns) schedule_stop();
    sim.creep_ns = STEP_NS;
    if (!clock_matters() || busy < BRISK_AFTER_STEPS || sim.patient_until_ns) return;
    sim.hurried = true;
    if (busy < DOUBLING_AFTER_STEPS) {
        sim.creep_ns = timeout_is_next() ? MICROSECOND : 10 * MICROSECOND;
    } else {
        uint64_t doublings = (busy - DOUBLING_AFTER_STEPS) / DOUBLING_EVERY_STEPS;
        sim.creep_ns = 10 * MICROSECOND << earlier(doublings, 10);
    }
}

bool clock_has_deadline(void) {
    if (sim.next_deadline_ns == NEVER) return false;
    clock_fire();
    return sim.next_deadline_ns != NEVER || sim.runnable_count > 1;
}
