#include "platform/uefi/processor.h"

#define AFFINITY_FIELDS UINT64_C(0xff00ffffff)

uint64_t uw_uefi_core_id(void) {
    uint64_t id;
    __asm__ volatile("mrs %0, mpidr_el1" : "=r"(id));
    return id & AFFINITY_FIELDS;
}

// The physical count, as firmware need not set the virtual one's offset, which is each core's own. The
// barrier keeps the read from running ahead of earlier loads.
uint64_t uw_uefi_counter(void) {
    uint64_t count;
    __asm__ volatile("isb; mrs %0, cntpct_el0" : "=r"(count) : : "memory");
    return count;
}

uint64_t uw_uefi_counter_frequency(void) {
    uint64_t frequency;
    __asm__ volatile("mrs %0, cntfrq_el0" : "=r"(frequency));
    return frequency;
}

void uw_uefi_pause(void) {
    __asm__ volatile("yield");
}

void uw_uefi_stop_core(void) {
    for (;;) __asm__ volatile("msr daifset, #15; wfi");
}
