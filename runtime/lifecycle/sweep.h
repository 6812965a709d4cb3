// The end of cleanup: whatever the program left.
#pragma once

#include <stdbool.h>

// Reports it all. Closes and frees it too, unless the stub is minimal or another thread could still be
// using it. Only the first call does anything.
void uw_sweep(void);

// Set once it closes resources, by when no other thread is left and no loop will turn again.
extern bool uw_sweep_is_closing;
