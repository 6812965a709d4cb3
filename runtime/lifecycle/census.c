#include "lifecycle/census.h"

#include <unweave/lifecycle.h>

#include "base/deadline.h"
#include "base/lock.h"
#include "base/services.h"
#include "lifecycle/watchdog.h"

// All under the lock.
static size_t count;
static bool main_has_ended, has_given_up, is_closed;
static struct uw_poller *waiter;

// One that comes after the exit has stopped waiting may well be a handler's own, so it is left alone.
void uw_census_enter(struct uw_thread *self) {
    self->is_known = true;
    uw_platform_watch_thread();
    if (self->is_main) return;
    uw_lock();
    self->is_counted = !is_closed;
    self->is_spared |= is_closed;
    count += self->is_counted;
    uw_unlock();
}

void uw_census_leave(struct uw_thread *self) {
    uw_lock();
    main_has_ended |= self->is_main;
    count -= self->is_counted;
    if (waiter) uw_platform_wake(waiter);
    uw_unlock();
    self->is_counted = false;
    self->is_known = self->is_spared = true;
}

uw_status uw_exempt_thread(void) {
    struct uw_thread *self = uw_platform_thread();
    if (self->is_main || !uw_require_no_notify("exempts a thread")) return UW_WRONG_CONTEXT;
    uw_census_leave(self);
    return UW_OK;
}

bool uw_census_main_has_ended(void) {
    return main_has_ended;
}

// Returns how many others there are. Until they are gone, `poller` is woken when that may have changed.
static size_t count_others(const struct uw_thread *self, struct uw_poller *poller, bool *is_over) {
    uw_lock();
    size_t others = count - self->is_counted;
    *is_over = is_closed = !others || has_given_up;
    waiter = *is_over ? NULL : poller;
    uw_unlock();
    return others;
}

size_t uw_census_await(const struct uw_thread *self, uint64_t (*start_grace)(void)) {
    struct uw_poller poller;
    bool is_over;
    uw_platform_poller_open(&poller);
    size_t others = count_others(self, &poller, &is_over);
    for (uint64_t deadline_ns = is_over ? 0 : uw_deadline_after(start_grace()); !is_over;) {
        uw_watchdog_poll(&poller, deadline_ns, NULL, 0);
        if (uw_deadline_has_passed(deadline_ns)) uw_census_give_up();
        others = count_others(self, &poller, &is_over);
    }
    uw_platform_poller_close(&poller);
    return others;
}

void uw_census_give_up(void) {
    uw_lock();
    has_given_up = true;
    if (waiter) uw_platform_wake(waiter);
    uw_unlock();
}
