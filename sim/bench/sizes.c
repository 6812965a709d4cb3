// Does one kind of work, as much of it as it is told: `sizes KIND AMOUNT`.
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static long amount;
static atomic_long counter;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t shared_lock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t has_work = PTHREAD_COND_INITIALIZER;
static sem_t permits;
static long jobs;
static struct cell {
    pthread_mutex_t lock;
    atomic_long count;
} * cells;

static void *visit(void *unused) {
    for (int i = 0; i < 10; i++) {
        pthread_mutex_lock(&lock);
        counter++;
        pthread_mutex_unlock(&lock);
    }
    return unused;
}

static void *use_permit(void *unused) {
    for (int i = 0; i < 10; i++) {
        sem_wait(&permits);
        counter++;
        sem_post(&permits);
    }
    return unused;
}

static void *mostly_read(void *unused) {
    for (int i = 0; i < 10; i++) {
        (i == 5 ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(&shared_lock);
        counter++;
        pthread_rwlock_unlock(&shared_lock);
    }
    return unused;
}

// The first thread to come hands out ten jobs for each of the others.
static void *work_in_pool(void *unused) {
    bool leads = counter++ == 0;
    for (long i = 0; i < (leads ? 10 * (amount - 1) : 10); i++) {
        pthread_mutex_lock(&lock);
        while (!leads && !jobs) pthread_cond_wait(&has_work, &lock);
        jobs += leads ? 1 : -1;
        if (leads) pthread_cond_signal(&has_work);
        pthread_mutex_unlock(&lock);
    }
    return unused;
}

static void *doze(void *unused) {
    for (int i = 0; i < 10; i++) usleep(1000 + (unsigned)rand() % 9000);
    return unused;
}

static void *lock_each(void *unused) {
    for (long i = 0; i < amount; i++) {
        pthread_mutex_lock(&cells[i].lock);
        pthread_mutex_unlock(&cells[i].lock);
    }
    return unused;
}

static void *update_each(void *unused) {
    for (long i = 0; i < amount; i++) cells[i].count++;
    return unused;
}

static void *allocate_and_free(void *unused) {
    long **blocks = calloc((size_t)amount / 2, sizeof *blocks);
    for (long i = 0; i < amount / 2; i++) *(blocks[i] = malloc(sizeof(long))) = i;
    for (long i = 0; i < amount / 2; i++) free(blocks[i]);
    free(blocks);
    return unused;
}

static void *keep_apart(void *unused) {
    atomic_long own = 0;
    for (int i = 0; i < 30; i++) own++;
    return unused;
}

static void *count(void *unused) {
    for (long i = 0; i < amount / 2; i++) counter++;
    return unused;
}

static void *fill(void *unused) {
    for (long i = 0; i < amount / 2048; i++) {
        static _Thread_local void **newest;
        void **block = malloc(1024);
        memset(block, 1, 1024);
        *block = newest;
        newest = block;
    }
    return unused;
}

static void *print(void *unused) {
    for (long i = 0; i < amount / 64; i++) printf("%031ld\n", counter++);
    return unused;
}

static void run_together(void *(*body)(void *), long thread_count) {
    pthread_t *threads = calloc((size_t)thread_count, sizeof *threads);
    for (long i = 0; i < thread_count; i++) pthread_create(&threads[i], NULL, body, NULL);
    for (long i = 0; i < thread_count; i++) pthread_join(threads[i], NULL);
    free(threads);
}

static void run_on_cells(void *(*body)(void *)) {
    cells = calloc((size_t)amount, sizeof *cells);
    for (long i = 0; i < amount; i++) pthread_mutex_init(&cells[i].lock, NULL);
    run_together(body, 2);
}

int main(int word_count, char **words) {
    if (word_count < 3) return 0;
    amount = strtol(words[2], NULL, 10);
    if (!strcmp(words[1], "threads")) run_together(keep_apart, amount);
    if (!strcmp(words[1], "crowd")) run_together(visit, amount);
    if (!strcmp(words[1], "semaphore")) sem_init(&permits, 0, 2), run_together(use_permit, amount);
    if (!strcmp(words[1], "rwlock")) run_together(mostly_read, amount);
    if (!strcmp(words[1], "pool")) run_together(work_in_pool, amount);
    if (!strcmp(words[1], "sleepers")) run_together(doze, amount);
    if (!strcmp(words[1], "threads-in-turn"))
        for (long i = 0; i < amount / 2; i++) run_together(visit, 2);
    if (!strcmp(words[1], "steps")) run_together(count, 2);
    if (!strcmp(words[1], "memory")) run_together(fill, 2);
    if (!strcmp(words[1], "output")) run_together(print, 2);
    if (!strcmp(words[1], "blocks")) run_together(allocate_and_free, 2);
    if (!strcmp(words[1], "locks")) run_on_cells(lock_each);
    if (!strcmp(words[1], "atomics")) run_on_cells(update_each);
    return 0;
}
