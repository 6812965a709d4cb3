// What one step read and wrote. Two steps whose footprints do not conflict can run in either order.
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { FOOTPRINT_RANGES = 6 };

struct footprint {
    uint32_t count;
    bool everything; // it ended the schedule, or touched too much to list
    struct range {
        uintptr_t start, end;
        bool writes;
    } ranges[FOOTPRINT_RANGES];
};

static inline void footprint_add(struct footprint *footprint, struct range range) {
    for (uint32_t i = 0; i < footprint->count; i++) {
        struct range *known = &footprint->ranges[i];
        if (known->start != range.start) continue;
        known->writes |= range.writes;
        if (range.end > known->end) known->end = range.end;
        return;
    }
    if (footprint->count == FOOTPRINT_RANGES)
        footprint->everything = true;
    else
        footprint->ranges[footprint->count++] = range;
}

static inline void footprint_merge(struct footprint *into, const struct footprint *from) {
    into->everything |= from->everything;
    for (uint32_t i = 0; i < from->count; i++) footprint_add(into, from->ranges[i]);
}

static inline bool footprints_conflict(const struct footprint *one, const struct footprint *other) {
    if (one->everything || other->everything) return true;
    for (const struct range *left = one->ranges; left < one->ranges + one->count; left++)
        for (const struct range *right = other->ranges; right < other->ranges + other->count; right++)
            if (left->start < right->end && right->start < left->end && (left->writes || right->writes))
                return true;
    return false;
}
