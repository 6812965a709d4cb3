// Folds like ops together, and chooses the few groups that a picture has room for.
#pragma once

#include "report/activity.h"

// Ops that did the same, led to the same, and whose parents are in one group too.
struct op_group {
    struct op_group *parent;
    const struct op *op; // the latest, among the children of the parent's
    uint64_t shortest_ns, longest_ns;
    uint32_t count, depth;
    uint32_t hidden; // ops below it, and not below another shown group, that are left out
    bool is_shown;
    struct op_group *above; // the nearest shown ancestor
};

struct op_groups {
    struct op_group *all;
    GPtrArray *shown; // depth first, and siblings in the order of their ops
    uint64_t wanted, folded, hidden[FATE_DONE + 1];
};

struct op_groups op_groups_choose(const struct activity *activity);
void op_groups_free(struct op_groups *groups);

// From its first event to its completion, or else to the end of the trace.
uint64_t op_duration(const struct activity *activity, const struct op *op);
