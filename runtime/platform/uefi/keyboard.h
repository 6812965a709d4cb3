// The console's input: keys, and among them the break. Boot core only.
#pragma once

#include <stdbool.h>

#include <unweave/key.h>

// From now on Ctrl-C calls on_break.
void uw_uefi_catch_break(void);

// Stops that, and leaves no trace of the breaks that were caught.
void uw_uefi_release_break(void);

// Neither blocks, and neither counts a break as a key.
bool uw_uefi_has_key(void);
bool uw_uefi_take_key(uw_key *key);
