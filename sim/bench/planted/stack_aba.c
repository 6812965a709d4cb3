// A lock-free stack's pop succeeds although its top was popped and pushed back meanwhile.
// finds: => assertion
#include "planted.h"

// The top is an index in the low byte, with a count of changes above it if FIXED.
static atomic_uint top = 1, next[4] = {0, 2, 3, 0}, owned[4];

static bool replace_top(unsigned seen, unsigned node) {
    return atomic_compare_exchange_strong(&top, &seen, IS_FIXED ? (seen | 255) + 1 + node : node);
}

static unsigned pop(void) {
    unsigned seen;
    do seen = atomic_load(&top);
    while (seen % 256 && !replace_top(seen, atomic_load(&next[seen % 256])));
    assert(seen % 256 == 0 || !atomic_exchange(&owned[seen % 256], 1));
    return seen % 256;
}

static void push(unsigned node) {
    atomic_store(&owned[node], 0);
    unsigned seen;
    do atomic_store(&next[node], (seen = atomic_load(&top)) % 256);
    while (!replace_top(seen, node));
}

static void *shuffle(void *unused) {
    unsigned first = pop();
    pop();
    if (first) push(first);
    return unused;
}

int main(void) {
    start(1, shuffle);
    pop();
    pop();
    join_all();
}
