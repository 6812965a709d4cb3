// Runs a tiny concurrent program that is given as arguments, a thread each, and reports what it saw
// by reaching one of 1,021 probes. The probes that a search reaches are then the set of outcomes.
// outcomes.py writes the arguments and knows how an outcome is numbered.
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <unweave/testing.h>

enum { OBJECTS = 3, MOST_THREADS = 4, OUTCOMES = 1021 };

static atomic_int atomics[OBJECTS];
static volatile int plains[OBJECTS];
static pthread_mutex_t mutexes[OBJECTS];
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t raised = PTHREAD_COND_INITIALIZER;
static int guarded[OBJECTS], shared, is_raised;
static sem_t semaphore;

static unsigned mix(unsigned seen, int value) {
    return (seen * 37 + (unsigned)value + 1) % OUTCOMES;
}

// These are not inlined, so that a round of their loops leaves nothing behind.
static __attribute__((noinline)) int await(atomic_int *object, memory_order order) {
    while (!atomic_load_explicit(object, order)) continue;
    return -1;
}

static __attribute__((noinline)) int increment(atomic_int *object, memory_order order) {
    int old = atomic_load_explicit(object, memory_order_relaxed);
    while (!atomic_compare_exchange_weak_explicit(object, &old, old + 1, order, memory_order_relaxed))
        continue;
    return old;
}

static __attribute__((noinline)) int await_raising(void) {
    while (!is_raised) pthread_cond_wait(&raised, &mutexes[0]);
    return -1;
}

// An operation is a letter, an object, a value and an ordering. Returns what it read, or -1.
static int perform(const char *operation) {
    int object = operation[1] - '0', value = operation[2] - '0', seen = value - 1;
    memory_order order = (memory_order)(operation[3] - '0');
    atomic_int *atomic = &atomics[object];
    switch (*operation) {
    case 'L': return atomic_load_explicit(atomic, order);
    case 'S': return atomic_store_explicit(atomic, value, order), -1;
    case 'X': return atomic_exchange_explicit(atomic, value, order);
    case 'C':
        return atomic_compare_exchange_strong_explicit(atomic, &seen, value, order, memory_order_relaxed),
               seen;
    case 'F': return atomic_thread_fence(order), -1;
    case 'A': return await(atomic, order);
    case 'I': return increment(atomic, order);
    case 'r': return plains[object];
    case 'w': return plains[object] = value, -1;
    case 'M': return pthread_mutex_lock(&mutexes[object]), guarded[object]++;
    case 'U': return pthread_mutex_unlock(&mutexes[object]), -1;
    case 'T':
        if (pthread_mutex_trylock(&mutexes[object])) return 9;
        return seen = guarded[object]++, pthread_mutex_unlock(&mutexes[object]), seen;
    case 'R': return pthread_rwlock_rdlock(&rwlock), seen = shared, pthread_rwlock_unlock(&rwlock), seen;
    case 'W': return pthread_rwlock_wrlock(&rwlock), seen = shared++, pthread_rwlock_unlock(&rwlock), seen;
    case 'P': return sem_post(&semaphore), -1;
    case 'Q': return sem_wait(&semaphore), -1;
    case 'q': return !sem_trywait(&semaphore);
    case 'B': return is_raised = 1, pthread_cond_broadcast(&raised), -1;
    case 'b': return await_raising();
    default: abort();
    }
}

static void *run(void *text) {
    unsigned seen = 0;
    for (const char *operation = text; *operation; operation += 4) {
        int value = perform(operation);
        if (value >= 0) seen = mix(seen, value);
    }
    return (void *)(uintptr_t)seen;
}

#define ONE(number) \
    case 1##number - 10000: \
        UW_PROBE(#number); \
        break;
#define TEN(n) \
    ONE(n##0) ONE(n##1) ONE(n##2) ONE(n##3) ONE(n##4) ONE(n##5) ONE(n##6) ONE(n##7) ONE(n##8) ONE(n##9)
#define HUNDRED(n) \
    TEN(n##0) TEN(n##1) TEN(n##2) TEN(n##3) TEN(n##4) TEN(n##5) TEN(n##6) TEN(n##7) TEN(n##8) TEN(n##9)

int main(int count, char **texts) {
    pthread_t threads[MOST_THREADS];
    unsigned outcome = 0;
    sem_init(&semaphore, 0, 0);
    for (int i = 2; i < count; i++) pthread_create(&threads[i - 1], NULL, run, texts[i]);
    for (int i = 1; i < count; i++) {
        void *seen = i == 1 ? run(texts[1]) : NULL;
        if (i > 1) pthread_join(threads[i - 1], &seen);
        outcome = mix(outcome * 11, (int)(uintptr_t)seen);
    }
    for (int i = 0; i < OBJECTS; i++) outcome = mix(outcome, *(int *)&atomics[i] + plains[i]);
    // clang-format off
    switch (outcome) {
        HUNDRED(00) HUNDRED(01) HUNDRED(02) HUNDRED(03) HUNDRED(04) HUNDRED(05) HUNDRED(06) HUNDRED(07)
        HUNDRED(08) HUNDRED(09) TEN(100) TEN(101) ONE(1020)
    }
    // clang-format on
}
