// The simulated process's ways of ending.
#pragma once

#include <stdbool.h>

// Whether some thread is running exit handlers.
bool process_is_exiting(void);

// Adds an exit handler, as atexit does.
void process_at_exit(void (*handler)(void));

// Ends the process with no handlers, as _exit does.
_Noreturn void process_end(int status);
