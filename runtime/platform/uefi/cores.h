// The cores that the program has started for itself, known only from their calls to the runtime.
#pragma once

#include <stdbool.h>
#include <stdint.h>

// Called first of all, on the boot core.
void uw_uefi_note_boot_core(void);

// On any other core it also notes that the core is running the program.
bool uw_uefi_on_boot_core(void);

// Whether the core with that id has called the runtime, and is not known to have returned.
bool uw_uefi_core_is_busy(uint64_t id);

// The last thing that a core does before it returns to the firmware: runs on_thread_end, and makes it idle.
void uw_uefi_retire_core(void *unused);

// If an exit waits for them, runs on_thread_end on the cores that have returned. Boot core only.
void uw_uefi_collect_cores(void);

// Has the firmware take back the cores that would run on in the unloaded image. Boot core only.
void uw_uefi_reset_cores(void);
