// "Every step" and "every allocation": consecutive seeds put the fault at consecutive places. Seed 1 has
// none, seed 2 has it at the first place, and after the last the round begins again.
#pragma once

#include "core/kinds.h"
#include "platform/world.h"
#include "search/profile.h"

static inline bool sweep_is_on(const struct faults *faults) {
    return faults->sweeps_break || faults->sweeps_allocations;
}

// The places that calibration saw, one seed for no fault, and some for places that only a longer schedule
// has. Odd, so that each place meets every strategy in the end.
static inline uint64_t sweep_length(bool is_on, uint64_t places) {
    return is_on ? (1 + places + places / 8 + 2) | 1 : 1;
}

// How many seeds in a row try every place; with both sweeps, every pair. One more is allowed for a saved
// schedule's own.
static inline uint64_t sweep_seeds(const struct faults *faults, const struct profile *profile) {
    return 1 + sweep_length(faults->sweeps_break, profile->break_places) *
                   sweep_length(faults->sweeps_allocations, profile->allocation_places);
}

void sweep_begin(void);

// For CHOICE_BREAK and CHOICE_ALLOCATION.
uint32_t sweep_choose(enum choice_kind kind);

// After a seed's schedule: keeps the most places that any has had, for the note on what was tried.
void sweep_finish(void);

// After a calibration schedule.
void sweep_learn(struct profile *profile);
