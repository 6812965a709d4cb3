// How often a seed reads stale values, wakes spuriously and so on. Each seed draws its own rates,
// and leaves some kinds off altogether: a bug that one kind of fault masks shows under another mix.
#include "core/spin.h"
#include "search/picker.h"

enum { STUBBORN_READS = 256 };

static uint32_t odds[CHOICE_KIND_COUNT]; // one in this many; 0 is never
static uint32_t stubborn_reads_left;
static uint64_t salt;

static void draw(enum choice_kind kind, uint64_t *bits, const uint8_t options[4]) {
    odds[kind] = options[*bits % 4];
    *bits /= 4;
}

void faults_begin(void) {
    uint64_t bits = salt = random_next(&search_random);
    draw(CHOICE_STALE, &bits, (const uint8_t[]){0, 8, 2, 2});
    draw(CHOICE_PLACE, &bits, (const uint8_t[]){0, 8, 3, 2});
    draw(CHOICE_WEAK_CAS, &bits, (const uint8_t[]){0, 0, 8, 3});
    draw(CHOICE_SPURIOUS, &bits, (const uint8_t[]){0, 0, 8, 3});
    draw(CHOICE_WAITER, &bits, (const uint8_t[]){0, 2, 2, 2});
    draw(CHOICE_TIMER, &bits, (const uint8_t[]){0, 8, 2, 2});
    draw(CHOICE_FAULT, &bits, (const uint8_t[]){32, 8, 3, 2});
    stubborn_reads_left = bits % 8 ? 0 : STUBBORN_READS;
}

// Half of the threads, or of the fault sites, take part in any one schedule.
static bool takes_part(uint64_t identity) {
    return scramble(salt + identity) & 1;
}

uint32_t faults_choose(const struct choice *choice) {
    const struct thread *thread = sim.current;
    if (choice->kind == CHOICE_STALE) {
        // A stubborn thread reads the oldest store, even while it spins: it outlasts a bounded retry.
        if (stubborn_reads_left && takes_part(thread->id)) return stubborn_reads_left--, choice->count - 1;
        if (spin_is_spinning(thread)) return 0;
    }
    if (choice->kind == CHOICE_FAULT && !takes_part(thread->op.address)) return 0;
    if (!odds[choice->kind] || !random_one_in(&search_random, odds[choice->kind])) return 0;
    return 1 + random_below(&search_random, choice->count - 1);
}
