// A handshake goes wrong only if two threads alternate for five exchanges each.
// finds: => assertion
#include "planted.h"

static atomic_int history = 1;

static void *speak(void *number) {
    for (int i = 0; i < 5; i++) {
        int seen = atomic_load(&history);
        while (!atomic_compare_exchange_strong(&history, &seen, seen * 2 + (number != NULL))) continue;
    }
    return NULL;
}

int main(void) {
    start(2, speak);
    join_all();
    assert(IS_FIXED || atomic_load(&history) != 0x555);
}
