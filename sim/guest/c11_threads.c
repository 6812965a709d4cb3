// <threads.h>, on the pthreads underneath. In glibc the two share their objects' sizes.
#include <errno.h>
#include <threads.h>

#include "guest/bind.h"
#include "guest/locals.h"
#include "guest/sync.h"
#include "guest/threads.h"
#include "memory/access.h"

static int result_of(int status) {
    switch (status) {
    case 0: return thrd_success;
    case EBUSY: return thrd_busy;
    case ETIMEDOUT: return thrd_timedout;
    default: return thrd_error;
    }
}

#define FORWARD(name, call, ...) \
    GUEST(int, name, __VA_ARGS__) { \
        ENTER(); \
        return result_of(call); \
    }

FORWARD(thrd_create, threads_create(handle, NULL, (void *(*)(void *))(void (*)(void))start, argument, true),
        thrd_t *handle, thrd_start_t start, void *argument)
FORWARD(thrd_detach, threads_detach(handle), thrd_t handle)
FORWARD(mtx_init, mutex_init(mutex, type &mtx_recursive ? PTHREAD_MUTEX_RECURSIVE : PTHREAD_MUTEX_NORMAL),
        mtx_t *mutex, int type)
FORWARD(mtx_destroy, mutex_destroy(mutex), mtx_t *mutex)
FORWARD(mtx_lock, mutex_lock(mutex), mtx_t *mutex)
FORWARD(mtx_timedlock, mutex_lock_until(mutex, CLOCK_REALTIME, time), mtx_t *mutex,
        const struct timespec *time)
FORWARD(mtx_trylock, mutex_try(mutex), mtx_t *mutex)
FORWARD(mtx_unlock, mutex_unlock(mutex), mtx_t *mutex)
FORWARD(cnd_init, condition_init(condition, CLOCK_REALTIME), cnd_t *condition)
FORWARD(cnd_destroy, condition_destroy(condition), cnd_t *condition)
FORWARD(cnd_signal, condition_wake(condition, false), cnd_t *condition)
FORWARD(cnd_broadcast, condition_wake(condition, true), cnd_t *condition)
FORWARD(cnd_wait, condition_wait(condition, mutex, CLOCK_REALTIME, NULL), cnd_t *condition, mtx_t *mutex)
FORWARD(cnd_timedwait, condition_wait(condition, mutex, CLOCK_REALTIME, time), cnd_t *condition, mtx_t *mutex,
        const struct timespec *time)
FORWARD(tss_create, key_create(key, destructor), tss_t *key, tss_dtor_t destructor)
FORWARD(tss_set, key_set(key, value), tss_t key, void *value)

GUEST(int, thrd_join, thrd_t handle, int *result) {
    ENTER();
    void *value = NULL;
    int status = threads_join(handle, &value, NEVER);
    if (!status && result) {
        access_write(result, sizeof *result);
        *result = (int)(intptr_t)value;
    }
    return result_of(status);
}

GUEST(void, thrd_exit, int result) {
    ENTER();
    threads_exit((void *)(intptr_t)result);
}
