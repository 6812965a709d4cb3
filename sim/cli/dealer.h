// Spreads a program's seeds over workers. What it finds does not depend on how many there are.
#pragma once

#include "cli/program.h"

// Seeds that failed the same way.
struct suspect {
    uint64_t seed, digest; // the lowest of them
    uint64_t key, count;
    enum failure_kind kind;
};

// What the seeds came to.
struct tally {
    uint64_t schedules, digest; // the digest is the sum of the schedules'
    GArray *suspects;           // by seed
    bool out_of_time;
    struct exploration exploration;
    struct misfit misfit;
    char foreign_library[NOTE_SIZE];
    bool probes_reached[MAX_PROBES];
    bool stimuli_reached[MAX_STIMULI], scripts_played[MAX_SCRIPTS], allocation_reached;
    uint64_t most_break_places, most_allocation_places;
};

// Calibrates, then searches until the seeds or the time run out, a seed fails, or Ctrl-C.
void deal_seeds(struct tally *tally, struct program *program);
