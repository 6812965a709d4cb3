// The clock is the processor's counter: firmware's own time has a resolution of a second.
#include "platform/uefi/clock.h"

#include <unweave/clock.h>

#include "platform/uefi/cores.h"
#include "platform/uefi/firmware.h"
#include "platform/uefi/processor.h"

enum { SAMPLES = 3, SAMPLE_US = 10000, SCALE_BITS = 32 };

static uint64_t origin;
static _Atomic uint64_t scale; // nanoseconds a count, in fixed point; 0 until calibrated

// A stall is never short, so the least sample is the best, and its error can only make a deadline late.
static uint64_t measure_frequency(void) {
    uint64_t least = UINT64_MAX;
    for (int i = 0; i < SAMPLES; i++) {
        uint64_t before = uw_uefi_counter();
        uw_uefi_boot->Stall(SAMPLE_US);
        uint64_t counts = uw_uefi_counter() - before;
        if (counts < least) least = counts;
    }
    return least * (UW_SECOND / UW_MICROSECOND / SAMPLE_US);
}

// No notify can interrupt this and ask for the time: making one takes the system table, which calibrates,
// and the break's is held back.
void uw_uefi_calibrate_clock(void) {
    if (atomic_load_explicit(&scale, memory_order_relaxed)) return;
    EFI_TPL before = uw_uefi_raise_priority(TPL_CALLBACK);
    if (!atomic_load_explicit(&scale, memory_order_relaxed)) {
        origin = uw_uefi_counter();
        uint64_t frequency = uw_uefi_counter_frequency();
        if (!frequency) frequency = measure_frequency();
        // Pairs with the acquire in uw_platform_now_ns: a core that sees the scale sees the origin.
        atomic_store_explicit(&scale, (UW_SECOND << SCALE_BITS) / frequency, memory_order_release);
    }
    uw_uefi_boot->RestoreTPL(before);
}

uint64_t uw_platform_now_ns(void) {
    if (!atomic_load_explicit(&scale, memory_order_relaxed) && uw_uefi_on_boot_core())
        uw_uefi_calibrate_clock();
    // Pairs with the release in uw_uefi_calibrate_clock.
    unsigned __int128 ns_per_count = atomic_load_explicit(&scale, memory_order_acquire);
    uint64_t counts = uw_uefi_counter();
    return counts > origin ? (uint64_t)((counts - origin) * ns_per_count >> SCALE_BITS) : 0;
}
