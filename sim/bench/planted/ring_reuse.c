// A ring's consumer frees a slot with a relaxed store, which matters only once it wraps.
// finds: => data-race
#include "planted.h"

enum { SLOTS = 8, ITEMS = 10 };
static int slots[SLOTS];
static atomic_int head, tail;

static void *consume(void *unused) {
    for (int i = 0; i < ITEMS; i++) {
        while (atomic_load_explicit(&head, ACQUIRE) == i) sched_yield();
        assert(slots[i % SLOTS] == i);
        atomic_store_explicit(&tail, i + 1, IS_FIXED ? RELEASE : RELAXED);
    }
    return unused;
}

int main(void) {
    start(1, consume);
    for (int i = 0; i < ITEMS; i++) {
        while (i - atomic_load_explicit(&tail, ACQUIRE) == SLOTS) sched_yield();
        slots[i % SLOTS] = i;
        atomic_store_explicit(&head, i + 1, RELEASE);
    }
    join_all();
}
