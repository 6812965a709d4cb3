// So many threads at once that the simulator takes its short cuts.
#include "case.h"

enum { CROWD = 24 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static sem_t semaphore;
static pthread_t crowd[CROWD];

// Returns once they all wait.
static void gather(void *(*function)(void *)) {
    for (intptr_t i = 0; i < CROWD; i++) crowd[i] = spawn(function, (void *)i);
    usleep(100000);
}

static void join_crowd(void) {
    for (int i = 0; i < CROWD; i++) join(crowd[i]);
}

THREAD(pass_through) {
    sem_wait(&semaphore);
    pthread_rwlock_rdlock(&rwlock);
    pthread_rwlock_unlock(&rwlock);
    pthread_mutex_lock(&mutex);
    pthread_mutex_unlock(&mutex);
    return NULL;
}

// Waiters are passed over only at a lock that has already let a crowd go.
static void crowd_each_lock(void) {
    sem_init(&semaphore, 0, 0);
    pthread_mutex_lock(&mutex);
    pthread_rwlock_wrlock(&rwlock);
    gather(pass_through);
    for (int i = 0; i < CROWD; i++) sem_post(&semaphore);
    usleep(100000);
    pthread_rwlock_unlock(&rwlock);
    usleep(100000);
    pthread_mutex_unlock(&mutex);
    join_crowd();
}

static intptr_t arrivals[CROWD], arrival_count;

THREAD(sign_in) {
    usleep(3000 * (unsigned)(intptr_t)argument); // so that they always begin to wait in the same order
    pthread_mutex_lock(&mutex);
    arrivals[arrival_count++] = (intptr_t)argument;
    pthread_mutex_unlock(&mutex);
    return NULL;
}

// options: --seeds 10000
CASE(any_waiters_can_come_first, assertion) {
    crowd_each_lock();
    pthread_mutex_lock(&mutex);
    gather(sign_in);
    pthread_mutex_unlock(&mutex);
    join_crowd();
    assert(arrivals[0] != 13 || arrivals[1] != 7); // here
}

// They could all go on, so none waits on it.
CASE(destroyed_under_waiters_that_are_passed_over, data_race) {
    crowd_each_lock();
    pthread_mutex_lock(&mutex);
    gather(sign_in);
    pthread_mutex_unlock(&mutex);
    pthread_mutex_destroy(&mutex); // here
}

static int (*enter)(pthread_rwlock_t *);

// Thread 0 enters with the mutex held, and thread 1 asks for the mutex once it is in.
THREAD(enter_and_lock) {
    intptr_t number = (intptr_t)argument;
    if (number == 0) pthread_mutex_lock(&mutex);
    enter(&rwlock);
    if (number == 1) pthread_mutex_lock(&mutex);
    pthread_rwlock_unlock(&rwlock);
    if (number <= 1) pthread_mutex_unlock(&mutex);
    return NULL;
}

static void cross_locks(int (*how)(pthread_rwlock_t *)) {
    enter = how;
    crowd_each_lock();
    pthread_rwlock_wrlock(&rwlock);
    gather(enter_and_lock);
    pthread_rwlock_unlock(&rwlock);
    join_crowd();
}

CASE(a_reader_that_is_passed_over_is_in_no_ring, pass) {
    cross_locks(pthread_rwlock_rdlock);
}

// says: 2 threads each wait for a lock that another holds
CASE(a_ring_within_a_crowd, deadlock) {
    cross_locks(pthread_rwlock_wrlock);
}

THREAD(die_holding) {
    pthread_mutex_lock(&mutex);
    return NULL;
}

THREAD(find_unrecoverable) {
    assert(pthread_mutex_lock(&mutex) == ENOTRECOVERABLE);
    return NULL;
}

// simulated
CASE(waiters_that_leave_with_nothing_strand_no_others, pass) {
    init_robust(&mutex);
    crowd_each_lock();
    join(spawn(die_holding, NULL));
    assert(pthread_mutex_lock(&mutex) == EOWNERDEAD);
    gather(find_unrecoverable);
    pthread_mutex_unlock(&mutex);
    join_crowd();
}

THREAD(take_permit) {
    sem_wait(&semaphore);
    return NULL;
}

// simulated
CASE(a_post_goes_past_those_that_are_cancelled, pass) {
    crowd_each_lock();
    gather(take_permit);
    for (int i = 0; i < CROWD; i++) i % 2 ? sem_post(&semaphore) : pthread_cancel(crowd[i]);
    for (intptr_t i = 0; i < CROWD; i += 2)
        if (join(crowd[i]) != PTHREAD_CANCELED) sem_post(&semaphore);
    for (int i = 1; i < CROWD; i += 2) join(crowd[i]);
}

THREAD(lock_for_ever) {
    for (;;) {
        pthread_mutex_lock(&mutex);
        pthread_mutex_unlock(&mutex);
    }
}

// options: --max-steps 20000
CASE(a_crowd_that_never_ends, livelock) {
    together(CROWD, lock_for_ever);
}

THREAD(sleep_or_time_out) {
    for (int round = 0; round < 4; round++) {
        long duration_ms = 100 * (1 + arc4random_uniform(50));
        int64_t due_ms = now_ms() + duration_ms;
        struct timespec deadline = after_ms(CLOCK_REALTIME, duration_ms);
        if (arc4random_uniform(2)) {
            usleep(1000 * duration_ms);
            sem_post(&semaphore);
        } else if (!sem_timedwait(&semaphore, &deadline)) {
            continue;
        }
        assert(now_ms() >= due_ms && now_ms() < due_ms + 50);
    }
    return NULL;
}

// simulated
CASE(each_of_many_timers_fires_on_time, pass) {
    sem_init(&semaphore, 0, 0);
    together(2 * CROWD, sleep_or_time_out);
}

static atomic_int flag;
static int data[CROWD], without_release = -1;

// Its relaxed store continues its own release sequence, if it began one, whatever the others stored between.
THREAD(release_then_store) {
    int number = (int)(intptr_t)argument;
    data[number] = 1;
    if (number != without_release) atomic_store_explicit(&flag, -1, memory_order_release);
    sleep(1 + number);
    atomic_store_explicit(&flag, number + 1, RELAXED);
    return NULL;
}

static void read_after_each_store(void) {
    gather(release_then_store);
    for (int i = 0; i < CROWD; i++) {
        while (atomic_load_explicit(&flag, RELAXED) != i + 1) usleep(250000);
        atomic_thread_fence(memory_order_acquire);
        assert(data[i]);
    }
    join_crowd();
}

// simulated
CASE(each_thread_keeps_its_release_sequence, pass) {
    read_after_each_store();
}

CASE(none_continues_the_release_sequence_of_another, data_race) {
    without_release = CROWD - 1;
    read_after_each_store();
}
