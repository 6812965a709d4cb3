// Each adds what it finds to `results`, or dies.
#pragma once

#include "cli/findings.h"
#include "report/timeline.h"

void command_run(const struct arguments *arguments, struct results *results);
void command_export(const struct arguments *arguments);
void command_replay(const struct arguments *arguments, struct results *results);
void command_shrink(const struct arguments *arguments, struct results *results);
void command_graph(const struct arguments *arguments, struct results *results);

// What the last three share: one seed of one target, examined (single.c).
struct single {
    struct program *program;
    uint64_t seed;
    struct examined examined;
    struct target_result *target;
    struct finding *finding; // in the target; NULL if the schedule passed or was refused
};

// Returns false, having said why, if the schedule made a call that cannot be simulated.
bool single_open(struct single *single, const struct arguments *arguments, struct results *results);

// The schedule told step by step, with at most `most_steps` lines, and then how it ended.
char *single_tell(const struct single *single, uint32_t most_steps);

// The same as a page, with its pictures.
GString *single_page(const struct single *single, const struct timeline *timeline);

// Replays under gdb, stopped at the failing line (debugger.c). Returns when the user quits it.
void debug_in_gdb(const struct single *single);
