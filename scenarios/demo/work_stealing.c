// A work-stealing queue with a bug that ordinary tests all but never hit.
//
// The owner takes from the back and a thief from the front. For the last job they settle it with a
// compare-and-swap. But the owner reads `front` before it announces its claim in `back`, and in that
// gap a thief can take two jobs, the owner's among them.
#include <pthread.h>
#include <stdatomic.h>

enum { JOBS = 2 };

static struct job { int runs; } jobs[JOBS];
static atomic_int front, back = JOBS;

static struct job *take(void) {
    int last = atomic_load(&back) - 1, first = atomic_load(&front);
    atomic_store(&back, last);
    if (first < last) return &jobs[last];
    int won = first == last && atomic_compare_exchange_strong(&front, &first, last + 1);
    atomic_store(&back, last + 1);
    return won ? &jobs[last] : NULL;
}

static struct job *steal(void) {
    int first = atomic_load(&front);
    if (first >= atomic_load(&back)) return NULL;
    return atomic_compare_exchange_strong(&front, &first, first + 1) ? &jobs[first] : NULL;
}

static void *thief(void *unused) {
    for (struct job *job; (job = steal());) job->runs++;
    return unused;
}

int main(void) {
    pthread_t other;
    pthread_create(&other, NULL, thief, NULL);
    struct job *job = take();
    if (job) job->runs++;
    pthread_join(other, NULL);
    return 0;
}
