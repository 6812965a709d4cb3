// A logger that has not started after 2,000 messages lets the buffer overflow.
// finds: => assertion
#include "planted.h"

enum { CAPACITY = 2000 };
static atomic_int queued, draining;

static void *drain(void *unused) {
    atomic_store(&draining, 1);
    return unused;
}

int main(void) {
    start(1, drain);
    for (int i = 0; i <= CAPACITY && !atomic_load(&draining); i++) {
        if (IS_FIXED && i == CAPACITY) break;
        assert(atomic_fetch_add(&queued, 1) < CAPACITY);
    }
    join_all();
}
