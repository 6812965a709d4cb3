// A failure as a person reads it.
#pragma once

#include "report/evidence.h"

// What broke, and each thread's part with its source line and stack.
void failure_write(GString *text, struct evidence *evidence);

// The end of what the program printed, if anything.
void failure_write_output(GString *text, const struct evidence *evidence, unsigned most_lines);

// Warns of code near the failure that the simulator cannot see.
void failure_write_blind_spots(GString *text, const struct evidence *evidence);
