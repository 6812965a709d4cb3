// Calls that a story cannot spell, such as one with a NULL or with no memory to be had. None may change
// anything that a story can see, so the checks that follow them are the model's as they were.
#pragma once

#include <unweave/continuation.h>
#include <unweave/endpoint.h>

enum { MISUSES = 8 };

// The handles may be stale. Aborts the process if a call does not answer as its header says.
void misuse(unsigned which, uw_loop loop, uw_continuation continuation, uw_endpoint endpoint);
