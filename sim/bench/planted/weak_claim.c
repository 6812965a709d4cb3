// A weak compare-and-swap is tried once, so nobody may claim the job.
// finds: => assertion
#include "planted.h"

static atomic_int owner;

static void *claim(void *unused) {
    int nobody = 0;
    if (IS_FIXED)
        atomic_compare_exchange_strong(&owner, &nobody, 1);
    else
        atomic_compare_exchange_weak(&owner, &nobody, 1);
    return unused;
}

int main(void) {
    start(3, claim);
    join_all();
    assert(atomic_load(&owner));
}
