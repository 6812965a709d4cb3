// Many threads do random things with a few locks. It prints a hash of who got what and when, and fails if
// that is its argument.
#define _GNU_SOURCE
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { THREADS = 40, ROUNDS = 5 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlocks[] = {PTHREAD_RWLOCK_INITIALIZER,
                                     PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP};
static sem_t semaphore;
static _Atomic uint32_t history;
static _Thread_local uint32_t number;
static unsigned first_kind, kind_count;

static struct timespec in_up_to(unsigned duration_ns) {
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    long nanoseconds = time.tv_nsec + arc4random_uniform(duration_ns);
    return (struct timespec){time.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
}

// Returns whether the call succeeded.
static int note(int status) {
    history += history * 32 + number * 2 + !status + (uint32_t)in_up_to(1).tv_nsec;
    if (!arc4random_uniform(4)) usleep(arc4random_uniform(3000));
    return !status;
}

static void use_mutex(unsigned how, const struct timespec *deadline) {
    if (!note(how == 0 ? pthread_mutex_timedlock(&mutex, deadline) : pthread_mutex_lock(&mutex))) return;
    if (how == 1) note(pthread_cond_timedwait(&condition, &mutex, deadline));
    if (how == 2) (number % 4 ? pthread_cond_signal : pthread_cond_broadcast)(&condition);
    pthread_mutex_unlock(&mutex);
}

static void use_rwlock(pthread_rwlock_t *rwlock, unsigned how, const struct timespec *deadline) {
    if (note(how == 0   ? pthread_rwlock_timedwrlock(rwlock, deadline)
             : how == 1 ? pthread_rwlock_timedrdlock(rwlock, deadline)
             : how == 2 ? pthread_rwlock_wrlock(rwlock)
                        : pthread_rwlock_rdlock(rwlock)))
        pthread_rwlock_unlock(rwlock);
}

static void use_semaphore(unsigned how, const struct timespec *deadline) {
    if (how == 1)
        for (int tries = 0; tries < 5; tries++, sched_yield()) sem_getvalue(&semaphore, &(int){0});
    if (note(how == 0 ? sem_timedwait(&semaphore, deadline) : sem_wait(&semaphore))) sem_post(&semaphore);
}

static void *mingle(void *argument) {
    number = (uint32_t)(uintptr_t)argument;
    for (int round = 0; round < ROUNDS; round++) {
        struct timespec deadline = in_up_to(20000000);
        unsigned kind = (first_kind + arc4random_uniform(kind_count)) % 4, how = arc4random_uniform(5);
        if (kind < 2) use_rwlock(&rwlocks[kind], how, &deadline);
        if (kind == 2) use_mutex(how, &deadline);
        if (kind == 3) use_semaphore(how, &deadline);
    }
    return NULL;
}

int main(int count, char **words) {
    pthread_t threads[THREADS];
    first_kind = arc4random_uniform(4);
    kind_count = 1 + arc4random_uniform(2);
    sem_init(&semaphore, 0, 1 + arc4random_uniform(3));
    for (uintptr_t i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, mingle, (void *)i);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    printf("history %08x\n", history);
    assert(count < 2 || history != strtoul(words[1], NULL, 16));
}
