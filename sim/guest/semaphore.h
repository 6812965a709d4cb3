// POSIX semaphores. Names are known only within one schedule.
#pragma once

void semaphores_reset(void);
