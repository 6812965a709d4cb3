// Folds like machines and like threads together, adds up the traffic between them, and chooses what a picture
// has room for.
#pragma once

#include "report/activity.h"

// What became of some ops.
struct tally {
    const struct op *error; // the latest that failed
    uint64_t doorbells;
    uint32_t ops, cancels, errors, unfinished;
    bool has_other_errors; // than that one's
    bool has_suspect;
};

struct thread_group {
    uint32_t thread, count; // the first, and how many
    bool is_shown;
};

struct machine_group {
    const struct machine *machine;        // the first; NULL in the group of all that are left out
    struct machine_group *parent, *above; // the latter is the nearest shown ancestor
    struct thread_group *threads;
    struct tally unsent; // its ops that ended before their first hop
    uint32_t ticks, ops; // the latter counts each thing that it did to one
    uint32_t index, depth, count, gone, closing;
    bool is_wanted, is_shown, has_children;
};

struct named_count {
    const struct op *op; // one of them
    uint64_t count;
};

// The ops that made one hop. Their doorbells, cancels and errors count at each of their hops.
struct traffic {
    struct machine_group *from, *to;
    struct tally tally;
    GArray *names; // the commonest first
};

struct machine_groups {
    GPtrArray *threads, *groups; // parents come first
    struct machine_group rest;
    GPtrArray *traffic; // between what is shown and the rest; the most telling first
};

struct machine_groups *machine_groups_choose(const struct activity *activity);
void machine_groups_free(struct machine_groups *groups);

// Equal for machines of one role whose names differ only in their digits.
uint64_t machine_likeness(const struct machine *machine);
