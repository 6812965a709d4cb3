// What differs between x86_64 and aarch64. None of it uses a boot service.
#pragma once

#include <stdint.h>

// As MP Services' ProcessorId: the APIC id, or the affinity fields of MPIDR.
uint64_t uw_uefi_core_id(void);

// Counts at a constant rate, alike on every core.
uint64_t uw_uefi_counter(void);

// Counts a second, or 0 if the processor does not say.
uint64_t uw_uefi_counter_frequency(void);

void uw_uefi_pause(void);

// Turns interrupts off and sleeps for good.
_Noreturn void uw_uefi_stop_core(void);
