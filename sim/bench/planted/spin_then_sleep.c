// A waiter that has spun 100 times goes to sleep without looking again.
// finds: => deadlock
#include "planted.h"

static atomic_int done, asleep;
static sem_t bell;

static void *finish(void *unused) {
    atomic_store(&done, 1);
    if (atomic_load(&asleep)) sem_post(&bell);
    return unused;
}

int main(void) {
    sem_init(&bell, 0, 0);
    start(1, finish);
    int spins = 0;
    while (spins < 100 && !atomic_load(&done)) spins++;
    if (spins == 100) {
        atomic_store(&asleep, 1);
        if (!IS_FIXED || !atomic_load(&done)) sem_wait(&bell);
    }
    join_all();
}
