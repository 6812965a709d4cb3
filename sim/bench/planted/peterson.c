// Peterson's lock with release and acquire lets both threads in.
// finds: => data-race
#include "planted.h"

static atomic_int wants[2], turn;
static int total;

static void *add(void *number) {
    int me = number != NULL;
    memory_order out = IS_FIXED ? memory_order_seq_cst : RELEASE,
                 in = IS_FIXED ? memory_order_seq_cst : ACQUIRE;
    atomic_store_explicit(&wants[me], 1, out);
    atomic_store_explicit(&turn, !me, out);
    while (atomic_load_explicit(&wants[!me], in) && atomic_load_explicit(&turn, in) != me) continue;
    total++;
    atomic_store_explicit(&wants[me], 0, out);
    return NULL;
}

int main(void) {
    start(2, add);
    join_all();
}
