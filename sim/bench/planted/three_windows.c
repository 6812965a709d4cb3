// An audit sees three separate transfers each half done.
// finds: => assertion
#include "planted.h"

static atomic_int in_flight[3];

static void *transfer(void *unused) {
    for (int account = 0; account < 3; account++) {
        atomic_store(&in_flight[account], !IS_FIXED);
        atomic_store(&in_flight[account], 0);
    }
    return unused;
}

int main(void) {
    start(1, transfer);
    int missing = 0;
    for (int account = 0; account < 3; account++) missing += atomic_load(&in_flight[account]);
    assert(missing < 3);
    join_all();
}
