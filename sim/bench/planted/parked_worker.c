// A worker announces its sleep and checks the queue with no fence between.
// finds: => deadlock
#include "planted.h"

static atomic_int queued, parked;
static sem_t bell;

static void *work(void *unused) {
    atomic_store_explicit(&parked, 1, RELEASE);
    if (IS_FIXED) atomic_thread_fence(memory_order_seq_cst);
    if (!atomic_load_explicit(&queued, ACQUIRE)) sem_wait(&bell);
    return unused;
}

int main(void) {
    sem_init(&bell, 0, 0);
    start(1, work);
    atomic_store_explicit(&queued, 1, RELEASE);
    atomic_thread_fence(memory_order_seq_cst);
    if (atomic_load_explicit(&parked, ACQUIRE)) sem_post(&bell);
    join_all();
}
