// Threads and everything that they wait on.
#include "case.h"

#include <sys/prctl.h>
#include <threads.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, other = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static int data;

THREAD(add_under_mutex) {
    pthread_mutex_lock(&mutex);
    data++;
    pthread_mutex_unlock(&mutex);
    return argument;
}

// options: --seeds 20
CASE(a_thousand_at_once, pass) {
    together(1000, add_under_mutex);
    assert(data == 1000);
}

// options: --seeds 10
CASE(many_more_in_turn, pass) {
    for (int i = 0; i < 10000; i++) assert(join(spawn(add_under_mutex, &data)) == &data);
}

THREAD(idle) {
    return argument;
}

// says: more than 4096 threads
CASE(too_many_unjoined, unsupported) {
    for (;;) spawn(idle, NULL);
}

THREAD(use_much_stack) {
    volatile char buffer[20 << 20];
    buffer[0] = 1;
    return (void *)(intptr_t)buffer[0];
}

// options: --seeds 5
CASE(attributes_and_names, pass) {
    pthread_attr_t attributes;
    pthread_t thread;
    char name[16];
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 32 << 20);
    assert(!pthread_create(&thread, &attributes, use_much_stack, NULL) && join(thread));
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    assert(!pthread_create(&thread, &attributes, idle, NULL) && !pthread_attr_destroy(&attributes));
    assert(!prctl(PR_SET_NAME, "boss") && !pthread_getname_np(pthread_self(), name, sizeof name));
    assert(!strcmp(name, "boss") && pthread_join(pthread_self(), NULL) == EDEADLK);
}

CASE(joined_twice, misuse) {
    pthread_t thread = spawn(idle, NULL);
    pthread_join(thread, NULL);
    pthread_join(thread, NULL); // here
}

static void check_data(void) {
    if (data != 2) _exit(1);
}

CASE(main_may_leave_first, pass) {
    atexit(check_data);
    pthread_detach(spawn(add_under_mutex, NULL));
    pthread_detach(spawn(add_under_mutex, NULL));
    pthread_exit(NULL);
}

THREAD(find_it_held) {
    struct timespec soon = after_ms(CLOCK_REALTIME, 20);
    assert(pthread_mutex_trylock(argument) == EBUSY && pthread_mutex_timedlock(argument, &soon) == ETIMEDOUT);
    assert(pthread_mutex_unlock(argument) == EPERM);
    return NULL;
}

CASE(mutex_kinds, pass) {
    pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP, checked;
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK);
    pthread_mutex_init(&checked, &attributes);
    assert(!pthread_mutex_lock(&checked) && pthread_mutex_lock(&checked) == EDEADLK);
    join(spawn(find_it_held, &checked));
    assert(!pthread_mutex_unlock(&checked) && pthread_mutex_unlock(&checked) == EPERM);
    assert(!pthread_mutex_lock(&recursive) && !pthread_mutex_trylock(&recursive) &&
           !pthread_mutex_unlock(&recursive));
    join(spawn(find_it_held, &recursive));
    assert(!pthread_mutex_unlock(&recursive) && !pthread_mutex_destroy(&recursive));
}

THREAD(die_holding) {
    pthread_mutex_lock(argument);
    return NULL;
}

CASE(robust_mutex, pass) {
    init_robust(&mutex);
    join(spawn(die_holding, &mutex));
    assert(pthread_mutex_lock(&mutex) == EOWNERDEAD && !pthread_mutex_consistent(&mutex) &&
           !pthread_mutex_unlock(&mutex));
    join(spawn(die_holding, &mutex));
    assert(pthread_mutex_lock(&mutex) == EOWNERDEAD && !pthread_mutex_unlock(&mutex));
    assert(pthread_mutex_lock(&mutex) == ENOTRECOVERABLE);
}

// says: held by die_holding.1 since threads.c
// says: which has ended
CASE(held_by_a_thread_that_ended, deadlock) {
    join(spawn(die_holding, &mutex));
    pthread_mutex_lock(&mutex); // here
}

// says: holds itself
CASE(relocked, deadlock) {
    pthread_mutex_lock(&mutex);
    pthread_mutex_lock(&mutex); // here
}

THREAD(lock_both) {
    pthread_mutex_lock(argument ? &mutex : &other);
    pthread_mutex_lock(argument ? &other : &mutex); // here
    pthread_mutex_unlock(&mutex);
    pthread_mutex_unlock(&other);
    return NULL;
}

// says: waits to lock `other`, held by lock_both.1
CASE(a_ring_while_main_carries_on, deadlock) {
    pthread_detach(spawn(lock_both, NULL));
    pthread_detach(spawn(lock_both, &data));
    sleep(1);
}

// says: another thread holds
CASE(unlocked_by_a_stranger, misuse) {
    join(spawn(die_holding, &mutex));
    pthread_mutex_unlock(&mutex); // here
}

CASE(destroyed_while_locked, misuse) {
    pthread_mutex_lock(&mutex);
    pthread_mutex_destroy(&mutex); // here
}

CASE(used_after_destroy, misuse) {
    pthread_mutex_destroy(&mutex);
    pthread_mutex_lock(&mutex); // here
}

// says: never initialised
CASE(never_initialised, misuse) {
    pthread_mutex_t *fresh = malloc(sizeof(pthread_mutex_t));
    pthread_mutex_lock(fresh); // here
    free(fresh);
}

THREAD(wait_for_data) {
    pthread_mutex_lock(&mutex);
    while (!data) pthread_cond_wait(&condition, &mutex);
    pthread_mutex_unlock(&mutex);
    return NULL;
}

CASE(a_condition_may_go_straight_after_a_broadcast, pass) {
    pthread_t first = spawn(wait_for_data, NULL), second = spawn(wait_for_data, NULL);
    pthread_mutex_lock(&mutex);
    data = 1;
    pthread_cond_broadcast(&condition);
    pthread_cond_destroy(&condition);
    pthread_mutex_unlock(&mutex);
    join(first), join(second);
}

// options: --seeds 1 --seed 3
CASE(no_spurious_rescue, deadlock) {
    pthread_mutex_lock(&mutex);
    pthread_cond_wait(&condition, &mutex); // here
}

CASE(waiting_without_the_mutex, misuse) {
    pthread_cond_wait(&condition, &mutex); // here
}

CASE(a_timed_wait_is_never_early, pass) {
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&condition, &attributes);
    int64_t began = now_ms();
    struct timespec deadline = after_ms(CLOCK_MONOTONIC, 30);
    pthread_mutex_lock(&mutex);
    while (pthread_cond_timedwait(&condition, &mutex, &deadline) != ETIMEDOUT) continue;
    assert(now_ms() - began >= 30 && !pthread_mutex_unlock(&mutex));
}

THREAD(read_or_write) {
    bool writes = (intptr_t)argument % 2;
    assert(!(writes ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(&rwlock));
    assert(data % 2 == 0 && pthread_rwlock_trywrlock(&rwlock) == EBUSY);
    if (writes) data++, sched_yield(), data++;
    pthread_rwlock_unlock(&rwlock);
    return NULL;
}

CASE(readers_and_writers, pass) {
    together(4, read_or_write);
}

THREAD(write_as_reader) {
    pthread_rwlock_rdlock(&rwlock);
    data++; // here
    pthread_rwlock_unlock(&rwlock);
    return NULL;
}

CASE(readers_do_not_order_each_other, data_race) {
    together(2, write_as_reader);
}

CASE(upgrading_a_read_lock, deadlock) {
    pthread_rwlock_rdlock(&rwlock);
    pthread_rwlock_wrlock(&rwlock); // here
}

static pthread_barrier_t barrier;
static pthread_spinlock_t spinlock;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static int cells[3], serial_count, initialised;

static void initialise(void) {
    sched_yield();
    initialised++;
}

THREAD(work_in_phases) {
    pthread_once(&once, initialise);
    for (int phase = 1; phase <= 2; phase++) {
        cells[(intptr_t)argument] = phase * initialised;
        pthread_barrier_wait(&barrier);
        assert(cells[0] + cells[1] + cells[2] == 3 * phase);
        int role = pthread_barrier_wait(&barrier);
        if (role == PTHREAD_BARRIER_SERIAL_THREAD) serial_count++;
        pthread_spin_lock(&spinlock);
        data++;
        pthread_spin_unlock(&spinlock);
    }
    return NULL;
}

CASE(barrier_once_and_spinlock, pass) {
    pthread_barrier_init(&barrier, NULL, 3);
    pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE);
    together(3, work_in_phases);
    assert(serial_count == 2 && data == 6 && !pthread_barrier_destroy(&barrier) &&
           !pthread_spin_destroy(&spinlock));
}

static sem_t semaphore;

THREAD(post_data) {
    data = 1;
    sem_post(&semaphore);
    return NULL;
}

CASE(semaphores, pass) {
    int value;
    sem_init(&semaphore, 0, 0);
    struct timespec soon = after_ms(CLOCK_REALTIME, 10);
    assert(sem_trywait(&semaphore) && errno == EAGAIN && sem_timedwait(&semaphore, &soon) &&
           errno == ETIMEDOUT);
    pthread_detach(spawn(post_data, NULL));
    assert(!sem_wait(&semaphore) && data == 1 && !sem_getvalue(&semaphore, &value) && value == 0);
    assert(!sem_destroy(&semaphore));
}

static pthread_key_t key;
static atomic_int destroyed;
static _Thread_local struct { _Alignas(64) int value; } local = {5};

static void destroy(void *value) {
    if (atomic_fetch_add(&destroyed, 1), value == &data) pthread_setspecific(key, &key);
}

THREAD(use_locals) {
    assert(!pthread_getspecific(key) && local.value++ == 5 && (uintptr_t)&local % 64 == 0);
    pthread_setspecific(key, &data);
    sched_yield();
    assert(local.value == 6);
    return NULL;
}

CASE(keys_and_thread_locals, pass) {
    pthread_key_create(&key, destroy);
    together(3, use_locals);
    assert(destroyed == 6 && local.value == 5 && !pthread_key_delete(key));
}

THREAD(leak_a_local) {
    return &local.value;
}

// says: the thread-local `local` of leak_a_local.1
CASE(a_thread_local_dies_with_its_thread, use_after_free) {
    data = *(int *)join(spawn(leak_a_local, NULL)); // here
}

static void unlock(void *held) {
    data += 10;
    pthread_mutex_unlock(held);
}

THREAD(wait_to_be_cancelled) {
    pthread_mutex_lock(&mutex);
    pthread_cleanup_push(unlock, &mutex);
    for (;;) pthread_cond_wait(&condition, &mutex);
    pthread_cleanup_pop(0);
    return NULL;
}

static atomic_int never_set;

THREAD(spin_to_be_cancelled) {
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    while (!atomic_load(&never_set)) continue;
    return NULL;
}

CASE(cancellation, pass) {
    pthread_t waiter = spawn(wait_to_be_cancelled, NULL), spinner = spawn(spin_to_be_cancelled, NULL);
    assert(!pthread_cancel(waiter) && !pthread_cancel(spinner));
    assert(join(waiter) == PTHREAD_CANCELED && join(spinner) == PTHREAD_CANCELED);
    assert(data == 10 && !pthread_mutex_trylock(&mutex));
}

static mtx_t c11_mutex;
static cnd_t c11_condition;
static tss_t c11_key;

static int c11_worker(void *argument) {
    static once_flag flag = ONCE_FLAG_INIT;
    call_once(&flag, initialise);
    tss_set(c11_key, argument);
    thrd_yield();
    thrd_sleep(&(struct timespec){.tv_nsec = 1000}, NULL);
    mtx_lock(&c11_mutex), mtx_lock(&c11_mutex);
    data += initialised;
    cnd_broadcast(&c11_condition);
    mtx_unlock(&c11_mutex), mtx_unlock(&c11_mutex);
    if (tss_get(c11_key)) thrd_exit(-3);
    return 4;
}

CASE(c11_threads, pass) {
    thrd_t threads[2];
    int results[2];
    assert(mtx_init(&c11_mutex, mtx_timed | mtx_recursive) == thrd_success &&
           cnd_init(&c11_condition) == thrd_success);
    assert(tss_create(&c11_key, destroy) == thrd_success);
    for (int i = 0; i < 2; i++) assert(thrd_create(&threads[i], c11_worker, i ? &key : NULL) == thrd_success);
    mtx_lock(&c11_mutex);
    while (data < 2) cnd_wait(&c11_condition, &c11_mutex);
    struct timespec soon = after_ms(CLOCK_REALTIME, 5);
    while (cnd_timedwait(&c11_condition, &c11_mutex, &soon) != thrd_timedout) continue;
    mtx_unlock(&c11_mutex);
    for (int i = 0; i < 2; i++) assert(thrd_join(threads[i], &results[i]) == thrd_success);
    assert(results[0] == 4 && results[1] == -3 && destroyed == 1 && !thrd_equal(threads[0], thrd_current()));
}

static pthread_rwlock_t fair = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;

THREAD(write_once) {
    pthread_rwlock_wrlock(&fair);
    pthread_rwlock_unlock(&fair);
    return NULL;
}

CASE(a_waiting_writer_can_keep_readers_out, pass) {
    pthread_rwlock_rdlock(&fair);
    pthread_t writer = spawn(write_once, NULL);
    while (!pthread_rwlock_tryrdlock(&fair)) pthread_rwlock_unlock(&fair), usleep(1000);
    pthread_rwlock_unlock(&fair);
    join(writer);
}

// options: -fexceptions
CASE(cleanup_handlers_run_whatever_the_flags, pass) {
    pthread_t waiter = spawn(wait_to_be_cancelled, NULL);
    assert(!pthread_cancel(waiter) && join(waiter) == PTHREAD_CANCELED && data == 10);
}

// says: different mutexes
CASE(one_condition_with_two_mutexes, misuse) {
    pthread_detach(spawn(wait_for_data, NULL));
    sleep(1);
    pthread_mutex_lock(&other);
    pthread_cond_wait(&condition, &other); // here
}
