#include "guest/semaphore.h"

#include <fcntl.h>
#include <limits.h>
#include <semaphore.h>
#include <string.h>

#include "core/arena.h"
#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/signals.h"
#include "guest/status.h"
#include "guest/sync.h"
#include "guest/threads.h"
#include "guest/time.h"
#include "memory/access.h"
#include "memory/order.h"

struct named_semaphore {
    struct named_semaphore *next;
    sem_t *semaphore;
    char name[];
};

static struct named_semaphore *named_semaphores;

void semaphores_reset(void) {
    named_semaphores = NULL;
}

static bool is_positive(const struct thread *thread) {
    return sync_awaited_by(thread)->count > 0;
}

static int take(struct sync *sync) {
    sync->count--;
    acquire_from(&sync->clock);
    spin_note_change();
    waiters_review(&sync->waitable);
    return 0;
}

static int wait_until(sem_t *semaphore, clockid_t clock, const struct timespec *time) {
    cancellation_point();
    uint64_t deadline_ns = NEVER;
    if (time && time_arm_timeout(clock, time, &deadline_ns)) return EINVAL;
    struct sync *sync = sync_of(semaphore, SYNC_SEMAPHORE);
    struct wait wait = {is_positive, &sync->waitable, deadline_ns,
                        WAIT_CANCELLABLE | WAIT_INTERRUPTIBLE | WAIT_ALIKE, "waits for a post to {}"};
    enum wake wake = signals_wait_restartably(OP_TAKE, sync->address, &wait);
    if (wake == WAKE_CANCEL) cancellation_point();
    if (wake != WAKE_READY) return wake == WAKE_BREAK ? EINTR : ETIMEDOUT;
    sync_recheck(sync);
    return take(sync);
}

GUEST(int, sem_init, sem_t *semaphore, int shared, unsigned value) {
    ENTER();
    (void)shared;
    if (value > SEM_VALUE_MAX) return through_errno(EINVAL);
    sync_init(semaphore, sizeof *semaphore, SYNC_SEMAPHORE)->count = value;
    return 0;
}

GUEST(int, sem_destroy, sem_t *semaphore) {
    ENTER();
    sync_destroy(sync_begin_destroy(semaphore, SYNC_SEMAPHORE), sizeof *semaphore);
    return 0;
}

GUEST(int, sem_post, sem_t *semaphore) {
    ENTER();
    step(OP_POST, (uintptr_t)semaphore, true);
    struct sync *sync = sync_of(semaphore, SYNC_SEMAPHORE);
    if (sync->count == SEM_VALUE_MAX) return through_errno(EOVERFLOW);
    sync->count++;
    release_into(&sync->clock);
    spin_note_change();
    sync_notify(sync);
    return 0;
}

GUEST(int, sem_wait, sem_t *semaphore) {
    ENTER();
    return through_errno(wait_until(semaphore, CLOCK_REALTIME, NULL));
}

GUEST(int, sem_timedwait, sem_t *semaphore, const struct timespec *time) {
    ENTER();
    return through_errno(wait_until(semaphore, CLOCK_REALTIME, time));
}

GUEST(int, sem_clockwait, sem_t *semaphore, clockid_t clock, const struct timespec *time) {
    ENTER();
    return through_errno(wait_until(semaphore, clock, time));
}

GUEST(int, sem_trywait, sem_t *semaphore) {
    ENTER();
    step(OP_TRY, (uintptr_t)semaphore, true);
    struct sync *sync = sync_of(semaphore, SYNC_SEMAPHORE);
    if (sync->count) return take(sync);
    trace_flag(EVENT_FAILED);
    return through_errno(EAGAIN);
}

GUEST(int, sem_getvalue, sem_t *semaphore, int *value) {
    ENTER();
    step(OP_CALL, (uintptr_t)semaphore, false);
    access_write(value, sizeof *value);
    *value = (int)sync_of(semaphore, SYNC_SEMAPHORE)->count;
    return 0;
}

// A name need not start with its slash, and has no other.
static const char *begin_with_name(const char *name) {
    step(OP_CALL, SHARED_FILES, true);
    access_read_string(name, PATH_MAX);
    return name + strspn(name, "/");
}

static struct named_semaphore **find_named(const char *name) {
    struct named_semaphore **link = &named_semaphores;
    while (*link && strcmp((*link)->name, name) != 0) link = &(*link)->next;
    return link;
}

GUEST(sem_t *, sem_open, const char *name, int flags, mode_t mode, unsigned value) {
    ENTER();
    (void)mode;
    name = begin_with_name(name);
    struct named_semaphore **link = find_named(name);
    if (!*name || strchr(name, '/') || (!*link && flags & O_CREAT && value > SEM_VALUE_MAX))
        return errno = EINVAL, SEM_FAILED;
    if (*link ? flags & O_CREAT && flags & O_EXCL : !(flags & O_CREAT))
        return errno = *link ? EEXIST : ENOENT, SEM_FAILED;
    if (!*link) {
        *link = arena_allocate(sizeof **link + strlen(name) + 1);
        strcpy((*link)->name, name);
        (*link)->semaphore = heap_allocate(sizeof(sem_t), 0, BLOCK_INTERNAL, true);
        sync_create((uintptr_t)(*link)->semaphore, SYNC_SEMAPHORE)->count = value;
    }
    return (*link)->semaphore;
}

GUEST(int, sem_close, sem_t *semaphore) {
    ENTER();
    sync_of(semaphore, SYNC_SEMAPHORE);
    return 0;
}

GUEST(int, sem_unlink, const char *name) {
    ENTER();
    struct named_semaphore **link = find_named(begin_with_name(name));
    if (!*link) return through_errno(ENOENT);
    *link = (*link)->next;
    return 0;
}
