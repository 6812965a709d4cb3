// The wheel against a sorted list.
#include <criterion/criterion.h>

#include "base/wheel.h"

enum { TIMERS = 96, OPERATIONS = 4000, SEEDS = 120 };

#define YEAR_NS (UINT64_C(365) * 24 * 3600 * 1000000000)

struct trial {
    uint64_t random, now_ns;
    struct uw_wheel wheel;
    struct uw_timer timers[TIMERS];
    struct entry {
        uint64_t deadline_ns;
        struct uw_timer *timer;
    } sorted[TIMERS];
    int count;
    uint64_t fired, levels_used;
};

static uint64_t draw(struct trial *trial) {
    uint64_t value = trial->random += UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ value >> 31) * UINT64_C(0xd6e8feb86659fd93);
    return value ^ value >> 29;
}

static uint64_t add(uint64_t one, uint64_t other) {
    return one + other < one ? UINT64_MAX : one + other;
}

// At or after now: by an amount of any size, or beside a boundary of any level, or equal to another's.
static uint64_t draw_time(struct trial *trial, unsigned most_bits) {
    uint64_t mask = (UINT64_C(1) << draw(trial) % most_bits) - 1, time_ns;
    uint64_t boundary_ns = add(trial->now_ns | ((UINT64_C(1) << draw(trial) % most_bits / 6 * 6) - 1), 1);
    switch (draw(trial) % 4) {
    case 0: return add(boundary_ns - 1, draw(trial) % 3);
    case 1:
        time_ns = trial->count ? trial->sorted[draw(trial) % (unsigned)trial->count].deadline_ns : 0;
        return time_ns >= trial->now_ns && !((time_ns - trial->now_ns) >> (most_bits - 1)) ? time_ns
                                                                                           : trial->now_ns;
    default: return add(trial->now_ns, draw(trial) & mask);
    }
}

static void forget(struct trial *trial, const struct uw_timer *timer) {
    int kept = 0;
    for (int i = 0; i < trial->count; i++)
        if (trial->sorted[i].timer != timer) trial->sorted[kept++] = trial->sorted[i];
    trial->count = kept;
}

static void cancel(struct trial *trial, struct uw_timer *timer) {
    uw_wheel_cancel(&trial->wheel, timer);
    forget(trial, timer);
}

static void arm(struct trial *trial, struct uw_timer *timer) {
    cancel(trial, timer);
    uint64_t deadline_ns = draw_time(trial, 64);
    uw_wheel_arm(&trial->wheel, timer, deadline_ns);
    int place = trial->count++;
    for (; place && trial->sorted[place - 1].deadline_ns > deadline_ns; place--)
        trial->sorted[place] = trial->sorted[place - 1];
    trial->sorted[place] = (struct entry){deadline_ns, timer};
    trial->levels_used |= trial->wheel.levels_in_use;
}

// It may stop with timers still due, as a loop's nested turn does. Returns false on a disagreement.
static bool advance(struct trial *trial, uint64_t now_ns, int most) {
    for (trial->now_ns = now_ns; most--; trial->fired++) {
        bool is_due = trial->count && trial->sorted[0].deadline_ns <= now_ns;
        struct uw_timer *timer = uw_wheel_take_due(&trial->wheel, now_ns);
        if (timer != (is_due ? trial->sorted[0].timer : NULL)) return false;
        if (!timer) return now_ns == UINT64_MAX || uw_wheel_next_ns(&trial->wheel) > now_ns;
        forget(trial, timer);
    }
    return true;
}

static bool operate(struct trial *trial, unsigned stride_bits) {
    struct uw_timer *timer = &trial->timers[draw(trial) % TIMERS];
    uint64_t choice = draw(trial) % 8;
    if (choice < 4) arm(trial, timer);
    if (choice == 4) cancel(trial, timer);
    if (choice > 4 && !advance(trial, draw_time(trial, stride_bits), choice == 5 ? 1 : TIMERS + 1))
        return false;
    return uw_wheel_is_empty(&trial->wheel) == !trial->count &&
           (!trial->count || uw_wheel_next_ns(&trial->wheel) <= trial->sorted[0].deadline_ns);
}

Test(wheel, agrees_with_a_sorted_list) {
    static const uint64_t uptimes_ns[] = {0, 4095, YEAR_NS, (UINT64_C(1) << 60) - 1000, 500 * YEAR_NS};
    static struct trial trial;
    uint64_t fired = 0, levels_used = 0, longest_ns = 0;
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        trial = (struct trial){.random = seed, .now_ns = uptimes_ns[seed % 5]};
        for (int i = 0; i < OPERATIONS; i++)
            if (!operate(&trial, 10 + seed % 7 * 8)) cr_assert_fail("seed %u, operation %d", seed, i);
        if (trial.now_ns - uptimes_ns[seed % 5] > longest_ns)
            longest_ns = trial.now_ns - uptimes_ns[seed % 5];
        cr_assert(advance(&trial, UINT64_MAX, TIMERS + 1) && !trial.count, "seed %u, at the end", seed);
        fired += trial.fired;
        levels_used |= trial.levels_used;
    }
    cr_assert_gt(fired, SEEDS * OPERATIONS / 8);
    cr_assert_gt(longest_ns, 10 * YEAR_NS);
    cr_assert_eq(levels_used, (1 << UW_WHEEL_LEVELS) - 1);
}

Test(wheel, its_next_time_is_exact_until_a_cancellation) {
    static struct uw_wheel wheel;
    struct uw_timer first = {0}, second = {0};
    cr_assert_eq(uw_wheel_next_ns(&wheel), UINT64_MAX);
    uw_wheel_arm(&wheel, &second, YEAR_NS + 7);
    uw_wheel_arm(&wheel, &first, YEAR_NS + 3);
    cr_assert_eq(uw_wheel_next_ns(&wheel), YEAR_NS + 3);
    uw_wheel_cancel(&wheel, &first);
    cr_assert_null(uw_wheel_take_due(&wheel, YEAR_NS + 3));
    cr_assert_eq(uw_wheel_next_ns(&wheel), YEAR_NS + 7);
    uw_wheel_arm(&wheel, &first, 5); // in the past
    cr_assert_eq(uw_wheel_take_due(&wheel, YEAR_NS + 3), &first);
}
