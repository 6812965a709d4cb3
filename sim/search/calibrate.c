#include "search/calibrate.h"

#include <stdlib.h>

#include "core/arena.h"
#include "core/schedule.h"
#include "search/picker.h"
#include "search/sweep.h"

enum { MAX_VISITS = 1 << 18, LIVELOCK_LENGTH = 256 };

struct visit {
    uintptr_t address;
    struct site site;
    uint32_t thread;
    bool writes;
};

static struct visit *visits;
static size_t visit_count, visit_capacity;
static bool calibrating;

bool is_calibrating(void) {
    return calibrating;
}

static void note_racy(uint32_t pc) {
    struct profile *profile = &sim.channel->profile;
    uint32_t slot = profile_racy_slot(profile, pc);
    if (profile->racy[slot] || profile->racy_count >= RACY_TABLE_SIZE / 2) return;
    profile->racy[slot] = pc;
    profile->racy_count++;
}

static void note_race(uint32_t pc, uint32_t earlier_pc) {
    note_racy(pc);
    note_racy(earlier_pc);
}

static void begin(void) {
    visit_count = 0;
    seeded_strategy.begin();
}

static struct thread *pick(void) {
    struct thread *thread = seeded_strategy.pick();
    if (visit_count == MAX_VISITS) return thread;
    RESERVE(visits, visit_capacity, visit_count + 1);
    visits[visit_count++] = (struct visit){thread->op.address,
                                           {thread->pc, callers_of(thread), thread->op.kind, false},
                                           thread->id,
                                           thread->op.writes};
    return thread;
}

static void add_site(struct profile *profile, struct site site) {
    for (struct site *known = profile->sites; known < profile->sites + profile->site_count; known++) {
        if (known->pc != site.pc || known->op != site.op) continue;
        if (known->callers == site.callers) return;
        known->has_other_callers = site.has_other_callers = true;
    }
    if (profile->site_count < MAX_SITES) profile->sites[profile->site_count++] = site;
}

static void add_address(struct profile *profile, const struct visit *first, const struct visit *end) {
    struct hot_address *hot = profile->addresses, counted = {.address = first->address};
    while (hot < profile->addresses + profile->address_count && hot->address != first->address) hot++;
    if (hot == profile->addresses + MAX_HOT_ADDRESSES) return;
    if (hot == profile->addresses + profile->address_count) profile->address_count++;
    for (const struct visit *visit = first; visit < end; visit++)
        if (visit->thread < MAX_PROFILED_THREADS && counted.accesses[visit->thread] < UINT16_MAX)
            counted.accesses[visit->thread]++;
    hot->address = first->address;
    for (uint32_t id = 0; id < MAX_PROFILED_THREADS; id++) {
        if (counted.accesses[id] > hot->accesses[id]) hot->accesses[id] = counted.accesses[id];
        if (hot->accesses[id]) hot->thread_limit = id + 1;
    }
}

static void learn_from_address(struct profile *profile, const struct visit *first, const struct visit *end) {
    bool shared = false, written = false;
    for (const struct visit *visit = first; visit < end; visit++) {
        shared |= visit->thread != first->thread;
        written |= visit->writes;
    }
    bool hot = shared && (written || first->address == SHARED_OUTPUT);
    for (const struct visit *visit = first; visit < end; visit++)
        if (hot || (visit->site.op == OP_START && visit->thread)) add_site(profile, visit->site);
    if (hot) add_address(profile, first, end);
}

// A total order, so that the profile does not depend on how qsort treats equals.
static int by_address(const void *left, const void *right) {
    const struct visit *one = left, *other = right;
    if (one->address != other->address) return one->address < other->address ? -1 : 1;
    if (one->site.pc != other->site.pc) return one->site.pc < other->site.pc ? -1 : 1;
    if (one->site.callers != other->site.callers) return one->site.callers < other->site.callers ? -1 : 1;
    return one->site.op - other->site.op;
}

static void learn(struct profile *profile) {
    size_t kept = 0, quiet = 0;
    for (size_t i = 0; i < visit_count; i++) {
        if (is_plain_access(visits[i].site.op) && !profile_is_racy(profile, visits[i].site.pc))
            quiet++;
        else if (visits[i].address < GUEST_END)
            visits[kept++] = visits[i];
    }
    if (sim.spent > profile->steps) profile->steps = sim.spent;
    if (sim.steps > quiet + profile->decisions) profile->decisions = sim.steps - quiet;
    qsort(visits, kept, sizeof *visits, by_address);
    for (size_t first = 0, end = 0; first < kept; first = end) {
        while (end < kept && visits[end].address == visits[first].address) end++;
        learn_from_address(profile, visits + first, visits + end);
    }
}

void calibrate(uint64_t number) {
    static const struct strategy watching = {begin, pick, faults_choose, any_among};
    calibrating = true;
    if (sim.channel->settings.races_allowed) sim.on_race = note_race;
    schedule_run(UINT64_MAX - number, &watching);
    sim.on_race = NULL;
    calibrating = false;
    // Where a livelock was cut off says nothing of how long the program is.
    if (sim.channel->outcome.failure.kind == FAILURE_LIVELOCK && sim.steps > LIVELOCK_LENGTH)
        sim.steps = sim.spent = LIVELOCK_LENGTH;
    else
        sweep_learn(&sim.channel->profile);
    if (number < CALIBRATION_RUNS) learn(&sim.channel->profile); // the rest are only for a sweep
}
