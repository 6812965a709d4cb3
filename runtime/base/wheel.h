// A hierarchical timer wheel, exact to the nanosecond. Arming and cancelling take constant time. Timers
// come out by deadline, and equal ones in the order in which they were armed. One thread uses it.
//
// A deadline is eleven digits of six bits. A timer lies at the level of the highest digit in which it
// differs from `now_ns`, in the slot of that digit:
//
//   now_ns     ... 07 12 40
//   deadline   ... 07 15 03      level 1, slot 15
//
// So the first slot of the lowest level in use holds the next timer. When that is due, `now_ns` moves up
// to it and the slot's timers are laid out again, each lower than it was. Nothing ticks.
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { UW_WHEEL_BITS = 6, UW_WHEEL_SLOTS = 1 << UW_WHEEL_BITS, UW_WHEEL_LEVELS = 11 };

struct uw_timer {
    struct uw_timer *previous, *next; // a ring; `next` is NULL when it is not armed
    uint64_t deadline_ns;
    void (*expire)(struct uw_timer *timer); // for whoever takes it to call
};

// It is empty if all that comes before `slots` is zeroed.
struct uw_wheel {
    uint64_t now_ns;
    uint32_t levels_in_use;                 // a bit for each
    uint64_t slots_in_use[UW_WHEEL_LEVELS]; // likewise
    struct uw_wheel_slot {
        struct uw_timer *first;
        uint64_t earliest_ns; // may belong to a timer that has been cancelled
    } slots[UW_WHEEL_LEVELS][UW_WHEEL_SLOTS];
};

// The timer is not armed. A deadline that an earlier uw_wheel_take_due has passed may be moved up as
// far as that call's time.
void uw_wheel_arm(struct uw_wheel *wheel, struct uw_timer *timer, uint64_t deadline_ns);

// Harmless if it is not armed.
void uw_wheel_cancel(struct uw_wheel *wheel, struct uw_timer *timer);

// No timer is due before this. It is the next deadline, unless a cancellation has left it early; a
// uw_wheel_take_due at that time then moves it on. UINT64_MAX if there is no timer.
uint64_t uw_wheel_next_ns(const struct uw_wheel *wheel);

// Disarms and returns the first timer whose deadline is `now_ns` or before, or NULL.
struct uw_timer *uw_wheel_take_due(struct uw_wheel *wheel, uint64_t now_ns);

static inline bool uw_wheel_is_empty(const struct uw_wheel *wheel) {
    return !wheel->levels_in_use;
}
