// The owner frees a pool as soon as its count is zero, before the last worker has unlocked it.
// finds: --races allow => use-after-free
#include "planted.h"

static struct pool {
    pthread_mutex_t lock;
    volatile int alive, jobs;
} * pool;

static void *work(void *shared) {
    struct pool *own = shared;
    for (int i = 0; i < 10; i++) {
        pthread_mutex_lock(&own->lock);
        own->jobs++;
        own->alive -= i == 9;
        pthread_mutex_unlock(&own->lock);
    }
    return NULL;
}

int main(void) {
    pool = calloc(1, sizeof *pool);
    pool->alive = 4;
    for (int i = 0; i < 4; i++) pthread_create(&started[started_count++], NULL, work, pool);
    while (pool->alive) continue;
    if (IS_FIXED) join_all();
    free(pool);
}
