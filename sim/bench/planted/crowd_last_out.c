// Of 100 workers, the last to leave frees a log that an earlier one has yet to sign.
// finds: => use-after-free|data-race
#include "planted.h"

enum { WORKERS = 100 };
static atomic_int inside = WORKERS, *signatures;

static void *work(void *number) {
    bool signs_late = !IS_FIXED && (intptr_t)number == 3;
    if (!signs_late) atomic_fetch_add(signatures, 1);
    bool is_last = atomic_fetch_sub(&inside, 1) == 1;
    if (signs_late) atomic_fetch_add(signatures, 1);
    if (is_last) free(signatures);
    return NULL;
}

int main(void) {
    signatures = calloc(1, sizeof *signatures);
    start(WORKERS, work);
    join_all();
}
