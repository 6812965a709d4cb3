// Two relaxed stores may reach the two objects in opposite orders.
// finds: => assertion
#include "planted.h"

static atomic_int owners[2];

static void *hand_over(void *number) {
    int first = number != NULL;
    memory_order order = IS_FIXED ? memory_order_seq_cst : RELEASE;
    atomic_store_explicit(&owners[first], 1, order);
    atomic_store_explicit(&owners[!first], 2, order);
    return NULL;
}

int main(void) {
    start(2, hand_over);
    join_all();
    assert(atomic_load(&owners[0]) == 2 || atomic_load(&owners[1]) == 2);
}
