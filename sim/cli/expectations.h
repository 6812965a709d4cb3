// What a scenario expects of a search as a whole, and what else the search has to say.
#pragma once

#include "cli/dealer.h"
#include "report/results.h"

// Sets `complete`, lists the probes that no seed reached, and adds a finding for each expectation
// that was not met. `found_expected` says whether the expected failure came.
void expectations_check(struct target_result *target, const struct program *program,
                        const struct tally *tally, bool found_expected);
