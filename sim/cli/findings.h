// From an examined seed to what is printed and saved.
#pragma once

#include "cli/examine.h"
#include "report/results.h"

// The facts of the failure, with no report yet.
struct finding finding_of(const struct examined *examined, uint64_t seed);

// The failure, with at most `most_steps` of its steps under `heading`, and its output.
void finding_explain(GString *text, const struct examined *examined, const char *heading,
                     uint32_t most_steps);

// The page of that schedule, which goes in the finding. `report` is its text.
void finding_make_page(struct finding *finding, const struct examined *examined, const char *about_steps,
                       const char *report);

// Shrinks the failure, and writes the report of the short schedule. If `scenario_path` is not NULL,
// saves that schedule there. With `wants_page`, makes its page. Returns false, having done nothing, if the
// failure cannot be shrunk.
bool finding_shrink(struct finding *finding, GString *text, const struct examined *examined,
                    struct shrink_budget budget, const char *scenario_path, bool wants_page, GError **error);

// Says on standard error that the schedule made a call that cannot be simulated.
void finding_refuse(struct target_result *target, const struct examined *examined, uint64_t seed);

// Notes on pins that stopped fitting and on code that the simulator cannot see.
void notes_add(struct target_result *target, const struct program *program, const struct misfit *misfit,
               const char *foreign_library);
void notes_print(const struct target_result *target);
