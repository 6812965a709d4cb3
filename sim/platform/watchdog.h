// The watchdog: to run out is a livelock.
#pragma once

#include <stdint.h>

void watchdog_reset(void);
uint64_t watchdog_next_ns(void);
void watchdog_fire_due(void);
