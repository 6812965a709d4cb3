// Finds the steals from a program's own queues, which are not in the runtime's stream.
#pragma once

#include "report/evidence.h"

// A steal is a swap or an update that succeeds in a function of the program's with "steal" in its name. Its
// victim is the nearest thread that, outside such a function, writes what the thief used. Else NO_THREAD.
uint32_t theft_victim(const struct evidence *evidence, const struct event *event);
