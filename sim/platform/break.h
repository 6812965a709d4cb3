// The scenario's scripted breaks (Ctrl-C).
#pragma once

#include <stdint.h>

void break_reset(void);

// When the next is due, or NEVER.
uint64_t break_next_ns(void);

void break_fire_due(void);
