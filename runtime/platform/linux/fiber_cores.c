// What the pool of workers asks of the machine: its cores, its settings, and spinlocks.
#include "platform/linux/linux.h"

#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#include <unweave/print.h>

#include "platform/linux/sanitizers.h"
#include "platform/stacks.h"

// After so many, the holder has probably lost its core.
enum { SPINS_BEFORE_YIELD = 100 };

uint32_t uw_platform_core_count(void) {
    cpu_set_t allowed;
    long count =
        sched_getaffinity(0, sizeof allowed, &allowed) ? sysconf(_SC_NPROCESSORS_ONLN) : CPU_COUNT(&allowed);
    return count > 0 ? (uint32_t)count : 1;
}

bool uw_platform_has_threads(void) {
    return true;
}

uw_status uw_platform_start_core(void *(*function)(void *argument), void *argument) {
    (void)function, (void)argument;
    return UW_UNSUPPORTED;
}

bool uw_platform_setting(const char *name, char *value, size_t capacity) {
    const char *text = getenv(name);
    if (text) uw_snprintf(value, capacity, "%s", text);
    return text;
}

static void pause_core(void) {
#if defined __x86_64__
    __builtin_ia32_pause();
#elif defined __aarch64__
    __asm__ volatile("yield");
#elif defined __riscv
    __asm__ volatile(".4byte 0x0100000f"); // pause, which older assemblers lack and older cores ignore
#endif
}

void uw_platform_spin_lock(struct uw_spinlock *lock) {
    // Pairs with the release in uw_platform_spin_unlock: the new holder sees what the last one did.
    while (atomic_exchange_explicit(&lock->state, 1, memory_order_acquire))
        for (unsigned spins = 0; atomic_load_explicit(&lock->state, memory_order_relaxed); spins++)
            spins < SPINS_BEFORE_YIELD ? pause_core() : uw_platform_relax();
    uw_linux_order_for_tsan();
}

void uw_platform_spin_unlock(struct uw_spinlock *lock) {
    uw_linux_order_for_tsan();
    // Pairs with the acquire in uw_platform_spin_lock.
    atomic_store_explicit(&lock->state, 0, memory_order_release);
}
