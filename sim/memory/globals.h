// Puts the program's global variables back as they were before its first schedule.
#pragma once

#include <stdbool.h>
#include <stdint.h>

// Without `many_schedules` there is nothing to put back, and nothing is copied.
void globals_snapshot(bool many_schedules);
void globals_reset(void);

// Returns whether a fault at `address` was only a first write, which can now be retried.
bool globals_handle_fault(uintptr_t address);
