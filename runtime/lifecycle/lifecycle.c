// Exit handlers, the break, and the one path by which a program ends.
#include <unweave/lifecycle.h>

#include "base/spinlock.h"
#include "platform/platform.h"

enum { BREAK_STATUS = 1 };

struct handler {
    struct handler *older;
    void (*function)(void *data);
    void *data;
    uw_atexit_handle handle;
};

static struct uw_spinlock lock; // guards the two below
static struct handler *newest;
static uw_atexit_handle last_handle;

static atomic_bool break_arrived;
static atomic_uintptr_t exiting_thread; // 0 until cleanup begins

uw_atexit_handle uw_atexit(void (*function)(void *data), void *data) {
    struct handler *handler = function ? uw_platform_allocate(sizeof *handler) : NULL;
    if (!handler) return 0;
    uw_spinlock_take(&lock);
    uw_atexit_handle handle = ++last_handle;
    *handler = (struct handler){newest, function, data, handle};
    newest = handler;
    uw_spinlock_give(&lock);
    return handle;
}

uw_status uw_atexit_remove(uw_atexit_handle handle) {
    uw_spinlock_take(&lock);
    struct handler **link = &newest;
    while (*link && (*link)->handle != handle) link = &(*link)->older;
    struct handler *handler = *link;
    if (handler) *link = handler->older;
    uw_spinlock_give(&lock);
    if (!handler) return UW_STALE_HANDLE;
    uw_platform_free(handler);
    return UW_OK;
}

// Each handler leaves the list before it runs, so one that exits comes back here for the rest.
static void run_handlers(void) {
    for (;;) {
        uw_spinlock_take(&lock);
        struct handler *handler = newest;
        if (handler) newest = handler->older;
        uw_spinlock_give(&lock);
        if (!handler) return;
        struct handler taken = *handler;
        uw_platform_free(handler);
        taken.function(taken.data);
    }
}

// Returns the thread that had already claimed the exit, or 0 if this one just has.
static uintptr_t claim_exit(void) {
    uintptr_t claimant = 0;
    atomic_compare_exchange_strong_explicit(&exiting_thread, &claimant, uw_platform_thread_id(),
                                            memory_order_relaxed, memory_order_relaxed);
    return claimant;
}

static void clean_up(void) {
    uintptr_t claimant = claim_exit();
    if (claimant && claimant != uw_platform_thread_id()) uw_platform_halt_thread();
    run_handlers();
}

void uw_exit(int status) {
    clean_up();
    uw_platform_exit(status, false);
}

// A thread that loses the claim carries on, because a handler may be waiting to join it.
void uw_yield(void) {
    if (!atomic_load_explicit(&break_arrived, memory_order_relaxed) || claim_exit()) return;
    run_handlers();
    uw_platform_exit(BREAK_STATUS, true);
}

static void note_break(void) {
    atomic_store_explicit(&break_arrived, true, memory_order_relaxed);
}

__attribute__((constructor)) static void start(void) {
    uw_platform_start(note_break, clean_up);
}
