#include "lifecycle/interrupt.h"

#include <unweave/lifecycle.h>

#include "base/lock.h"
#include "lifecycle/exit.h"

struct handler {
    void (*function)(void *data);
    void *data;
};

static struct handler installed; // under the lock
static atomic_bool has_arrived;

static void install(struct handler handler) {
    uw_lock();
    installed = handler;
    uw_unlock();
}

uw_status uw_interrupt_install(void (*handler)(void *data), void *data) {
    if (!handler) return UW_INVALID_ARGUMENT;
    if (!uw_has_full_entry()) return UW_UNSUPPORTED;
    install((struct handler){handler, data});
    return UW_OK;
}

void uw_interrupt_default(void) {
    install((struct handler){0});
}

bool uw_interrupted(void) {
    return atomic_load_explicit(&has_arrived, memory_order_relaxed);
}

// The root token is cancelled last, so a wait that it ends finds the exit wanted, or the handler's work
// done.
void uw_interrupt_deliver(void) {
    atomic_store_explicit(&has_arrived, true, memory_order_relaxed);
    uw_lock();
    struct handler handler = uw_latch_is_set(&uw_exit_wanted) ? (struct handler){0} : installed;
    uw_trace(UW_TRACE_BREAK, 0, (uintptr_t)handler.function, NULL);
    if (handler.function) {
        uw_unlock();
        handler.function(handler.data);
        uw_lock();
    } else {
        uw_latch_set(&uw_exit_wanted);
    }
    uw_latch_set(&uw_shutdown);
    uw_unlock();
}
