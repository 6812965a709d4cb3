// A reader that is kept waiting for 256 updates mistakes a wrapped version for its own.
// finds: => assertion
#include "planted.h"

static atomic_uint version, value;

static void *update(void *unused) {
    for (int i = 0; i < 256; i++) {
        atomic_fetch_add(&version, 1);
        atomic_fetch_add(&value, 1);
    }
    return unused;
}

static void *sample(void *unused) {
    unsigned mask = IS_FIXED ? UINT32_MAX : UINT8_MAX, before = atomic_load(&version),
             first = atomic_load(&value);
    unsigned second = atomic_load(&value);
    if ((atomic_load(&version) & mask) == (before & mask)) assert(second - first <= 1);
    return unused;
}

int main(void) {
    start(1, sample);
    start(1, update);
    join_all();
}
