// Locks, conditions and the like. The program's object holds only a handle, in its first four
// bytes; zero, as the static initialisers leave it, means "not used yet".
#pragma once

#include <pthread.h>
#include <time.h>

#include "core/state.h"

enum sync_kind {
    SYNC_MUTEX,
    SYNC_SPINLOCK,
    SYNC_RWLOCK,
    SYNC_CONDITION,
    SYNC_SEMAPHORE,
    SYNC_BARRIER,
    SYNC_ONCE,
    SYNC_RUNTIME_SPINLOCK, // unlike pthreads', a zeroed one is ready for use
};

struct sync {
    struct waitable waitable; // first, so that a waiter's `on` leads back here
    uintptr_t address;
    uint32_t handle;
    uint8_t kind;
    uint8_t type; // of a mutex; the clock of a condition
    bool polled;  // a try has failed, so a release may end a spin
    bool robust;  // released when its holder ends
    bool owner_died, unrecoverable;
    uint32_t count;   // a mutex's depth, readers, a semaphore's value, a barrier's arrivals
    uint32_t parties; // of a barrier; the writers that keep readers out
    uint32_t round;
    const void *mutex; // that a condition's waiters use
    struct vector clock;
    struct vector second_clock; // readers' releases, or a barrier's finished round
    struct vector read_holds;   // by slot
    struct sync *next_unused;
};

void sync_reset(void);

// Makes an object in memory that the program cannot yet reach.
struct sync *sync_create(uintptr_t address, enum sync_kind kind);

// Checks the use of the memory, and fails as misuse if it holds no live object.
struct sync *sync_of(const volatile void *object, enum sync_kind kind);

struct sync *sync_init(volatile void *object, size_t size, enum sync_kind kind);

// Takes the step. The caller then checks that the object is idle, and calls sync_destroy.
struct sync *sync_begin_destroy(volatile void *object, enum sync_kind kind);
void sync_destroy(struct sync *sync, size_t size);

// Checks the memory again after a wait.
void sync_recheck(const struct sync *sync);

void sync_hold(struct sync *sync);

// Lets the waiters look again, and makes this step the cause of their waking.
void sync_notify(struct sync *sync);

// Marks an object that sync_release_abandoned frees when its holder ends.
void sync_make_robust(struct sync *sync);
void sync_release_abandoned(void);

static inline struct sync *sync_awaited_by(const struct thread *thread) {
    return (struct sync *)thread->wait->on;
}

static inline bool sync_is_mine(const struct sync *sync) {
    return sync->waitable.holder == sim.current->id + 1;
}

// What the C11 calls share with pthreads. Each returns 0 or an errno value.
int mutex_init(void *mutex, int type);
int mutex_destroy(void *mutex);
int mutex_lock(void *mutex);
int mutex_lock_until(void *mutex, clockid_t clock, const struct timespec *time);
int mutex_try(void *mutex);
int mutex_unlock(void *mutex);
int condition_init(void *condition, clockid_t clock);
int condition_destroy(void *condition);
int condition_wake(void *condition, bool all);
// `time` may be NULL. A negative `clock` is the condition's own.
int condition_wait(void *condition, void *mutex, clockid_t clock, const struct timespec *time);

// These lock, if that needs no wait, and unlock within the current step.
bool mutex_enter(void *mutex);
int mutex_leave(void *mutex);
