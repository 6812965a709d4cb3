// A reader publishes its hazard pointer and does not check that the node is still current.
// finds: => use-after-free|data-race
#include "planted.h"

static int *_Atomic current, *_Atomic hazard;

static void *read_node(void *unused) {
    int *node;
    do atomic_store(&hazard, node = atomic_load(&current));
    while (IS_FIXED && node != atomic_load(&current));
    assert(!node || *node == 0);
    atomic_store(&hazard, NULL);
    return unused;
}

int main(void) {
    atomic_store(&current, calloc(1, sizeof(int)));
    start(1, read_node);
    int *old = atomic_exchange(&current, NULL);
    while (atomic_load(&hazard) == old) sched_yield();
    free(old);
    join_all();
}
