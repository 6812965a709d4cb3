// A lease is renewed by a timer that is due only just before the one that expires it.
// finds: => assertion
#include "planted.h"

static atomic_int renewed;

static void *renew(void *unused) {
    usleep(IS_FIXED ? 50000 : 99500);
    atomic_store(&renewed, 1);
    return unused;
}

int main(void) {
    start(1, renew);
    usleep(100000);
    assert(atomic_load(&renewed));
    join_all();
}
