#include "loop/vigil.h"

#include "base/lock.h"
#include "lifecycle/exit.h"
#include "lifecycle/watchdog.h"

// A verdict is acted on only through uw_vigil_end, where the lock orders it after its cause.
static uw_status verdict_of(struct uw_vigil *vigil) {
    return (uw_status)atomic_load_explicit(&vigil->verdict, memory_order_relaxed);
}

static void decide(struct uw_vigil *vigil, uw_status status) {
    if (verdict_of(vigil) == UW_TIMED_OUT)
        atomic_store_explicit(&vigil->verdict, status, memory_order_relaxed);
}

static void tell(struct uw_watcher *watcher) {
    struct uw_ending *ending = UW_CONTAINER(watcher, struct uw_ending, watcher);
    decide(ending->vigil, watcher->latch ? ending->status : UW_STALE_HANDLE);
    uw_inbox_post(ending->vigil->nudge);
}

static void watch(struct uw_vigil *vigil, struct uw_ending *ending, struct uw_latch *latch,
                  uw_status status) {
    ending->vigil = vigil;
    ending->status = status;
    if (latch)
        uw_latch_watch(latch, &ending->watcher, tell);
    else
        decide(vigil, UW_STALE_HANDLE);
}

static void unwatch_all(struct uw_unwinder *unwinder) {
    struct uw_vigil *vigil = UW_CONTAINER(unwinder, struct uw_vigil, unwinder);
    uw_lock();
    uw_latch_unwatch(&vigil->exit.watcher);
    uw_latch_unwatch(&vigil->cancel.watcher);
    uw_latch_unwatch(&vigil->done.watcher);
    uw_unlock();
}

void uw_vigil_begin(struct uw_vigil *vigil, struct uw_job *nudge, struct uw_awaited done, uw_token cancel) {
    *vigil = (struct uw_vigil){.nudge = nudge, .verdict = UW_TIMED_OUT};
    uw_unwinder_push(&vigil->unwinder, unwatch_all);
    const struct uw_thread *self = vigil->unwinder.thread;
    uw_lock();
    if (!self->is_spared) watch(vigil, &vigil->exit, &uw_exit_wanted, UW_CANCELLED);
    if (cancel.id != UW_NO_TOKEN.id || !self->is_cleaning)
        watch(vigil, &vigil->cancel, uw_token_latch(cancel), UW_CANCELLED);
    if (done.find) watch(vigil, &vigil->done, done.find(done.handle), UW_OK);
    uw_unlock();
}

bool uw_vigil_is_over(struct uw_vigil *vigil) {
    if (vigil->unwinder.thread->is_main) uw_watchdog_feed();
    return verdict_of(vigil) != UW_TIMED_OUT;
}

uw_status uw_vigil_end(struct uw_vigil *vigil) {
    uw_unwinder_run(&vigil->unwinder);
    return verdict_of(vigil);
}
