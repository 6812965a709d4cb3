// After 500 steps of noise, a connection is briefly marked closed while it is renewed.
// finds: => assertion
#include "planted.h"

static atomic_int noise, is_open = 1;

static void chatter(int count) {
    for (int i = 0; i < count; i++) atomic_fetch_add(&noise, 1);
}

static void *renew(void *unused) {
    chatter(500);
    atomic_store(&is_open, IS_FIXED);
    atomic_store(&is_open, 1);
    chatter(100);
    return unused;
}

int main(void) {
    start(1, renew);
    chatter(50);
    assert(atomic_load(&is_open));
    chatter(300);
    join_all();
}
