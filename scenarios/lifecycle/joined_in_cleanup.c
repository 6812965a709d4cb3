// A handler stops and joins a worker that yields.
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

#include <unweave/lifecycle.h>

static pthread_t worker;
static atomic_bool stopping;

static void *work(void *unused) {
    while (!atomic_load(&stopping)) uw_yield();
    return unused;
}

static void stop_worker(void *unused) {
    (void)unused;
    atomic_store(&stopping, 1);
    if (!pthread_equal(pthread_self(), worker)) pthread_join(worker, NULL);
    puts("stopped");
}

int main(void) {
    pthread_create(&worker, NULL, work, NULL);
    uw_atexit(stop_worker, NULL);
    for (;;) uw_yield();
}
