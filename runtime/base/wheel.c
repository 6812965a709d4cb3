#include "base/wheel.h"

#include <stddef.h>

struct position {
    unsigned level, slot;
};

static struct position position_of(const struct uw_wheel *wheel, uint64_t deadline_ns) {
    unsigned level = (63 - (unsigned)__builtin_clzll((deadline_ns ^ wheel->now_ns) | 1)) / UW_WHEEL_BITS;
    return (struct position){level, (deadline_ns >> level * UW_WHEEL_BITS) % UW_WHEEL_SLOTS};
}

static struct position first_in_use(const struct uw_wheel *wheel) {
    unsigned level = (unsigned)__builtin_ctz(wheel->levels_in_use);
    return (struct position){level, (unsigned)__builtin_ctzll(wheel->slots_in_use[level])};
}

static void vacate(struct uw_wheel *wheel, struct position at) {
    wheel->slots_in_use[at.level] &= ~(UINT64_C(1) << at.slot);
    if (!wheel->slots_in_use[at.level]) wheel->levels_in_use &= ~(UINT32_C(1) << at.level);
}

void uw_wheel_arm(struct uw_wheel *wheel, struct uw_timer *timer, uint64_t deadline_ns) {
    if (deadline_ns < wheel->now_ns) deadline_ns = wheel->now_ns;
    timer->deadline_ns = deadline_ns;
    struct position at = position_of(wheel, deadline_ns);
    struct uw_wheel_slot *slot = &wheel->slots[at.level][at.slot];
    if (wheel->slots_in_use[at.level] >> at.slot & 1) {
        timer->next = slot->first;
        timer->previous = slot->first->previous;
        timer->previous->next = timer->next->previous = timer;
        if (deadline_ns < slot->earliest_ns) slot->earliest_ns = deadline_ns;
    } else {
        timer->next = timer->previous = timer;
        *slot = (struct uw_wheel_slot){timer, deadline_ns};
        wheel->slots_in_use[at.level] |= UINT64_C(1) << at.slot;
        wheel->levels_in_use |= UINT32_C(1) << at.level;
    }
}

void uw_wheel_cancel(struct uw_wheel *wheel, struct uw_timer *timer) {
    if (!timer->next) return;
    struct position at = position_of(wheel, timer->deadline_ns);
    struct uw_wheel_slot *slot = &wheel->slots[at.level][at.slot];
    if (timer->next == timer) vacate(wheel, at);
    if (slot->first == timer) slot->first = timer->next;
    timer->previous->next = timer->next;
    timer->next->previous = timer->previous;
    timer->next = NULL;
}

uint64_t uw_wheel_next_ns(const struct uw_wheel *wheel) {
    if (uw_wheel_is_empty(wheel)) return UINT64_MAX;
    struct position at = first_in_use(wheel);
    return wheel->slots[at.level][at.slot].earliest_ns;
}

// `now_ns` moves into the slot. The digits above it stay, so every other timer is still in its place.
static void cascade(struct uw_wheel *wheel, struct position at) {
    struct uw_wheel_slot slot = wheel->slots[at.level][at.slot];
    vacate(wheel, at);
    wheel->now_ns = slot.earliest_ns;
    slot.first->previous->next = NULL;
    for (struct uw_timer *timer = slot.first, *next; timer; timer = next) {
        next = timer->next;
        uw_wheel_arm(wheel, timer, timer->deadline_ns);
    }
}

struct uw_timer *uw_wheel_take_due(struct uw_wheel *wheel, uint64_t now_ns) {
    while (!uw_wheel_is_empty(wheel) && uw_wheel_next_ns(wheel) <= now_ns) {
        struct position at = first_in_use(wheel);
        if (!at.level) {
            struct uw_timer *timer = wheel->slots[0][at.slot].first;
            uw_wheel_cancel(wheel, timer);
            return timer;
        }
        cascade(wheel, at);
    }
    return NULL;
}
