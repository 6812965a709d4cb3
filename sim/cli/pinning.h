// Between a scenario's names and a build's addresses.
#pragma once

#include "report/evidence.h"
#include "scenario/scenario.h"

void pins_resolve(const struct scenario *scenario, struct symbols *symbols, struct pins *pins);

// Writes a recorded schedule as the lines of a `schedule` block. `evidence` is of the same schedule.
void pins_write(GString *text, const struct recording *recording, const struct evidence *evidence);
