// A sequence lock's reader has no fence before its second look at the count.
// finds: => assertion
#include "planted.h"

static atomic_int sequence, left, right;

static void *write_pairs(void *unused) {
    for (int i = 1; i <= 3; i++) {
        atomic_store_explicit(&sequence, 2 * i - 1, RELAXED);
        atomic_thread_fence(RELEASE);
        atomic_store_explicit(&left, i, RELAXED);
        atomic_store_explicit(&right, i, RELAXED);
        atomic_store_explicit(&sequence, 2 * i, RELEASE);
    }
    return unused;
}

int main(void) {
    start(1, write_pairs);
    int before = atomic_load_explicit(&sequence, ACQUIRE);
    int one = atomic_load_explicit(&left, RELAXED), other = atomic_load_explicit(&right, RELAXED);
    if (IS_FIXED) atomic_thread_fence(ACQUIRE);
    if (before % 2 == 0 && atomic_load_explicit(&sequence, RELAXED) == before) assert(one == other);
    join_all();
}
