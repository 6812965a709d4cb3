// The end of cleanup: whatever the program left.
#pragma once

// Reports it all. Closes and frees it too, unless the stub is minimal or another thread could still be
// using it. Only the first call does anything.
void uw_sweep(void);
