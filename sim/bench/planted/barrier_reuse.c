// A hand-made barrier opens before it resets its count, so a quick thread is lost in the next round.
// finds: --max-steps 100000 => livelock
#include "planted.h"

enum { THREADS = 4 };
static atomic_int arrived, round_number;

static void *iterate(void *unused) {
    for (int round = 0; round < 3; round++) {
        if (atomic_fetch_add(&arrived, 1) == THREADS - 1) {
            if (IS_FIXED) atomic_store(&arrived, 0);
            atomic_store(&round_number, round + 1);
            if (!IS_FIXED) atomic_store(&arrived, 0);
        }
        while (atomic_load(&round_number) == round) sched_yield();
    }
    return unused;
}

int main(void) {
    start(THREADS, iterate);
    join_all();
}
