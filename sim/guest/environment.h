// Arguments, environment, option parsing and locale: what a process starts with.
#pragma once

void environment_reset(void);

// Copies the settings' arguments and environment into the program's heap.
char **environment_start(int *argument_count);
