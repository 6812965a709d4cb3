// How the command ends: its JSON and JUnit reports, and its exit status.
#pragma once

#include "cli/arguments.h"
#include "report/results.h"

// The results for a command to fill. If it exits without verdict_give, they are written with the reason, so
// that an earlier run's pass is never taken for this one's.
struct results *verdict_begin(const struct arguments *arguments);

// Writes the reports that were asked for, and returns the exit status.
int verdict_give(void);
