// Gives the race detector random accesses by many threads, and compares it with an oracle that forgets none.
// Its argument is the number of rounds. The detector is included, to see that its short cuts were taken.
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

#include "memory/race.c" // NOLINT(bugprone-suspicious-include)

enum { MOST_THREADS = 40, STEPS = 600, BASE = 4096, SPAN = 16, SITES = 4 };

struct sim sim;

static struct made {
    uint32_t slot, epoch, pc, flags;
    uint32_t bytes; // a bit for each of the SPAN
} made[STEPS], now;
static uint32_t made_count, reports, round_number;
static uint32_t knows[MOST_THREADS + 1][MOST_THREADS + 1]; // the oracle's own clocks
static struct random dice;
static jmp_buf round_end;

static void require(bool holds, const char *what) {
    if (holds) return;
    printf("round %u, access %u: %s\n", round_number, made_count, what);
    exit(1);
}

static uint32_t below(uint32_t limit) {
    return (uint32_t)random_below(&dice, limit);
}

static bool races_with(const struct made *old) {
    bool one_writes = (old->flags | now.flags) & ACCESS_WRITE;
    bool both_are_atomic = old->flags & now.flags & ACCESS_ATOMIC;
    return old->bytes & now.bytes && one_writes && !both_are_atomic &&
           old->epoch > knows[now.slot][old->slot];
}

static bool races_with_site(uint32_t pc) {
    for (uint32_t i = 0; i < made_count; i++)
        if ((!pc || made[i].pc == pc) && races_with(&made[i])) return true;
    return false;
}

static void note_race(uint32_t pc, uint32_t earlier_pc) {
    require(pc == now.pc && races_with_site(earlier_pc), "a false alarm");
    reports++;
}

// What the detector calls in the rest of the simulator.
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wunused-parameter"
// NOLINTBEGIN(misc-unused-parameters)
void failure_begin(enum failure_kind kind, uintptr_t address, const char *format, ...) {
}

struct party *failure_add_thread(const struct thread *thread, uintptr_t address, const char *action) {
    return NULL;
}

struct party *failure_add_past(uint32_t thread_id, uint32_t pc, const struct backtrace *stack,
                               uintptr_t address, const char *action) {
    require(pc / SITES == thread_id, "the wrong thread");
    note_race(sim.current->pc, pc);
    return NULL;
}

void failure_raise(void) {
    longjmp(round_end, 1);
}

void fail(enum failure_kind kind, uintptr_t address, const char *format, ...) {
    abort();
}

const struct backtrace *trace_kept_stack(enum kept_stack which) {
    return NULL;
}

bool annotations_excuse(uintptr_t address, uint32_t slot, uint32_t thread_id, uint32_t epoch) {
    return false;
}
// NOLINTEND(misc-unused-parameters)
#pragma clang diagnostic pop

static void synchronise(uint32_t from, uint32_t to) {
    struct vector carried = {0};
    vector_copy(&carried, &sim.threads[from].clock);
    vector_join(&sim.threads[to].clock, &carried);
    start_epoch(&sim.threads[from]);
    for (uint32_t slot = 1; slot <= MOST_THREADS; slot++) {
        if (knows[from][slot] > knows[to][slot]) knows[to][slot] = knows[from][slot];
        require(vector_get(&sim.threads[to].clock, slot) == knows[to][slot], "a clock differs");
    }
    knows[from][from]++;
}

// Mostly it leaves no race, and otherwise one thread's, which is the hardest to find.
static void order_before_now(uint32_t mistake_odds) {
    uint32_t left_out = 0;
    if (made_count && !below(mistake_odds))
        left_out = made[made_count - 1 - below(1 + below(made_count))].slot;
    for (uint32_t i = made_count; i-- > 0;)
        if (made[i].slot != left_out && races_with(&made[i])) synchronise(made[i].slot, now.slot);
}

static void make_access(uintptr_t address, uint32_t size) {
    sim.current = &sim.threads[now.slot];
    sim.current->pc = now.pc;
    now.epoch = knows[now.slot][now.slot];
    reports = 0;
    if (now.flags & ACCESS_FREE)
        races_forget(shadow_leaf_of(BASE), BASE, BASE + SPAN, true);
    else
        race_check(address, size, now.flags);
    require(reports || !races_with_site(0), "a race is missed");
    made[made_count++] = now;
    if (!(now.flags & ACCESS_FREE)) return;
    made_count = 0;
    for (uint32_t slot = 1; slot <= MOST_THREADS; slot++) sim.threads[slot].last_atomic = 0;
}

static bool has_summary(void) {
    for (uint32_t index = shadow_leaf_of(BASE)->accesses[shadow_word(BASE)]; index >= SHADOW_FIRST_INDEX;
         index = accesses[index].next)
        if (accesses[index].flags & SUMMARY) return true;
    return false;
}

static uint64_t summarised_count, raced_count;

static void play_round(void) {
    static const uint8_t kinds[] = {ACCESS_READ, ACCESS_ATOMIC, ACCESS_ATOMIC | ACCESS_WRITE,
                                    ACCESS_ATOMIC | ACCESS_SYNC, ACCESS_WRITE};
    uint32_t thread_count = 2 + below(MOST_THREADS - 1), usual_kind = below(4), rarity = 2 << below(7);
    uint32_t usual_size = 1 << below(4), mistake_odds = 1 << below(4);
    for (uint32_t step = 0; step < STEPS; step++) {
        uint32_t slot = 1 + below(thread_count), other = 1 + below(thread_count);
        if (!below(rarity) && slot != other) synchronise(other, slot);
        if (!below(3)) start_epoch(&sim.threads[slot]), knows[slot][slot]++;
        uint32_t size = below(rarity) ? usual_size : 1 + below(SPAN);
        uint32_t offset = below(rarity) ? 0 : below(SPAN - size + 1);
        now = (struct made){.slot = slot,
                            .pc = slot * SITES + below(SITES),
                            .flags = kinds[below(rarity) ? usual_kind : below(sizeof kinds)],
                            .bytes = ((1U << size) - 1) << offset};
        if (!below(STEPS)) now.flags = ACCESS_WRITE | ACCESS_FREE, now.bytes = (1U << SPAN) - 1;
        order_before_now(mistake_odds);
        summarised_count += has_summary();
        raced_count += has_summary() && races_with_site(0);
        make_access(BASE + offset, size);
    }
}

int main(int count, char **words) {
    if (count != 2) return 2;
    for (round_number = 0; round_number < strtoul(words[1], NULL, 10); round_number++) {
        dice = random_stream(round_number, 0);
        shadow_reset();
        races_reset();
        arena_reset();
        memset(knows, 0, sizeof knows);
        for (uint32_t slot = 1; slot <= MOST_THREADS; slot++) {
            sim.threads[slot] = (struct thread){.id = slot, .slot = slot};
            vector_set(&sim.threads[slot].clock, slot, 0);
            start_epoch(&sim.threads[slot]);
            knows[slot][slot] = 1;
        }
        made_count = 0;
        sim.on_race = round_number % 4 ? NULL : note_race;
        if (!setjmp(round_end)) play_round();
    }
    printf("%llu accesses met a summary, and %llu of them raced\n", (unsigned long long)summarised_count,
           (unsigned long long)raced_count);
}
