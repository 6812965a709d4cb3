#pragma once

#include <stdbool.h>

// Runs the handlers that are left, newest first. After the `last` time, no more can be registered.
void uw_atexit_run(bool last);
