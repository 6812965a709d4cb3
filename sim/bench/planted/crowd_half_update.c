// One reader among 100 writers must look after some first write and before every second.
// finds: => assertion
#include "planted.h"

static atomic_int width, height;

static void *resize(void *unused) {
    atomic_store(&width, 640);
    atomic_store(&height, 480);
    return unused;
}

static void *draw(void *unused) {
    if (IS_FIXED ? atomic_load(&height) : atomic_load(&width))
        assert(atomic_load(&width) && atomic_load(&height));
    return unused;
}

int main(void) {
    start(100, resize);
    start(1, draw);
    join_all();
}
