// Built-ins that the compiler's hooks leave unseen. prelude.h sends them here.
#include <xmmintrin.h>

#include "guest/entropy.h"
#include "guest/system.h"
#include "guest/time.h"
#include "memory/atomic.h"

#define FENCE(name, order) \
    EXPORTED void __unweave_##name(void); \
    void __unweave_##name(void) { \
        ENTER(); \
        atomic_do_fence(order); \
    }

FENCE(mfence, ORDER_SEQ_CST)
FENCE(sfence, ORDER_RELEASE)
FENCE(lfence, ORDER_ACQUIRE)

// A cycle takes a nanosecond.
EXPORTED unsigned long long __unweave_cycles(unsigned *processor);
unsigned long long __unweave_cycles(unsigned *processor) {
    ENTER();
    if (processor) *processor = (unsigned)system_processor();
    return time_monotonic_ns();
}

EXPORTED void __unweave_entropy(void *buffer, size_t size);
void __unweave_entropy(void *buffer, size_t size) {
    ENTER();
    entropy_give(buffer, size);
}

// Only so that the import shows: each thread then has a floating-point environment of its own.
EXPORTED void __unweave_setcsr(unsigned flags);
void __unweave_setcsr(unsigned flags) {
    _mm_setcsr(flags);
}
