#include "platform/uefi/processor.h"

#include <cpuid.h>

enum { FEATURES_LEAF = 1, TOPOLOGY_LEAF = 11 };

uint64_t uw_uefi_core_id(void) {
    // CPUID is slow, above all in a virtual machine. The boot core's first call settles which leaf to ask.
    static unsigned leaf;
    unsigned eax, ebx, ecx, edx;
    if (!leaf) {
        int has_topology = __get_cpuid_count(TOPOLOGY_LEAF, 0, &eax, &ebx, &ecx, &edx) && ebx;
        leaf = has_topology ? TOPOLOGY_LEAF : FEATURES_LEAF;
    }
    __cpuid_count(leaf, 0, eax, ebx, ecx, edx);
    return leaf == TOPOLOGY_LEAF ? edx : ebx >> 24;
}

// The fence keeps the read from running ahead of earlier loads.
uint64_t uw_uefi_counter(void) {
    __builtin_ia32_lfence();
    return __builtin_ia32_rdtsc();
}

uint64_t uw_uefi_counter_frequency(void) {
    return 0;
}

void uw_uefi_pause(void) {
    __builtin_ia32_pause();
}

void uw_uefi_stop_core(void) {
    for (;;) __asm__ volatile("cli; hlt");
}
