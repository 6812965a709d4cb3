// Stretches a few bytes of input into as many choices as a step needs, and chooses capabilities with them.
#pragma once

#include "story/oracle.h"

struct dice {
    uint64_t state;
};

// From 0 to `sides` - 1.
static inline unsigned roll(struct dice *dice, unsigned sides) {
    dice->state = (dice->state ^ dice->state >> 29) * UINT64_C(0xbf58476d1ce4e5b9) + 0x9e3779b9;
    return (dice->state >> 32) * sides >> 32;
}

static inline bool one_in(struct dice *dice, unsigned sides) {
    return !roll(dice, sides);
}

// Mostly small, and now and then anything up to `most`.
static inline unsigned roll_count(struct dice *dice, unsigned most) {
    return roll(dice, one_in(dice, 6) ? most + 1 : 3);
}

// Mostly one that works and is of one of `kinds`, a bit each, or else of `otherwise`. Now and then, any.
static inline name roll_name(struct dice *dice, unsigned kinds, unsigned otherwise) {
    unsigned count = oracle.known_count, start = roll(dice, count);
    bool is_any = one_in(dice, 16);
    name fallback = NULL_NAME;
    for (unsigned i = 0, at = start; i < count; i++, at = at + 1 == count ? 0 : at + 1) {
        name given = oracle.known[at];
        struct capability capability = oracle.capabilities[given];
        if (given == FIRST_ENDPOINT_NAME + AUDIT_ENDPOINT) {
            if (is_any) break;
        } else if (is_any || (kinds >> capability.kind & 1 && !model_check(capability))) {
            return given;
        } else if (!fallback && otherwise >> capability.kind & 1 && !model_check(capability)) {
            fallback = given;
        }
    }
    return fallback;
}
