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
static struct uw_crew *crews;
static bool crews_are_dismissed;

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
    for (const struct uw_crew *crew = crews; crew && self->is_main; crew = crew->next) crew->on_main_end();
    if (waiter) uw_platform_wake(waiter);
    uw_unlock();
    self->is_counted = false;
    self->is_known = self->is_spared = true;
}

bool uw_census_expect(void) {
    uw_lock();
    bool is_in_time = !is_closed;
    count += is_in_time;
    uw_unlock();
    return is_in_time;
}

void uw_census_arrive(struct uw_thread *self) {
    self->is_known = self->is_counted = self->is_spared = true;
    uw_platform_watch_thread();
}

void uw_census_expect_no_more(void) {
    uw_census_leave(&(struct uw_thread){.is_counted = true});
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

// Returns how many others there are, or how many of the crew are busy if there is one. Until that is 0,
// `poller` is woken when it may have changed.
static size_t count_others(const struct uw_thread *self, const struct uw_crew *crew, struct uw_poller *poller,
                           bool *is_over) {
    uw_lock();
    size_t others = crew ? crew->busy_count : count - self->is_counted;
    *is_over = !others || has_given_up;
    is_closed |= *is_over;
    waiter = *is_over ? NULL : poller;
    uw_unlock();
    return others;
}

static size_t await(const struct uw_thread *self, const struct uw_crew *crew, uint64_t (*start_grace)(void)) {
    struct uw_poller poller;
    bool is_over;
    uw_platform_poller_open(&poller);
    size_t others = count_others(self, crew, &poller, &is_over);
    for (uint64_t deadline_ns = is_over ? 0 : uw_deadline_after(start_grace()); !is_over;) {
        uw_watchdog_poll(&poller, deadline_ns, NULL, 0);
        if (uw_deadline_has_passed(deadline_ns)) uw_census_give_up();
        others = count_others(self, crew, &poller, &is_over);
    }
    uw_platform_poller_close(&poller);
    return others;
}

size_t uw_census_await(const struct uw_thread *self, uint64_t (*start_grace)(void)) {
    return await(self, NULL, start_grace);
}

void uw_census_give_up(void) {
    uw_lock();
    has_given_up = true;
    if (waiter) uw_platform_wake(waiter);
    uw_unlock();
}

bool uw_census_enlist(struct uw_crew *crew) {
    if (crews_are_dismissed) return false;
    if (crew->is_enlisted) return true;
    crew->is_enlisted = true;
    crew->next = crews;
    crews = crew;
    return true;
}

void uw_census_rest(struct uw_crew *crew) {
    if (!--crew->busy_count && waiter) uw_platform_wake(waiter);
}

// A crew stays on the list until it is done with, since the program's code may exit from `close`.
void uw_census_dismiss_crews(uint64_t (*start_grace)(void)) {
    uw_lock();
    crews_are_dismissed = true;
    uw_unlock();
    while (crews) {
        crews->close();
        crews->join(await(NULL, crews, start_grace));
        uw_lock();
        crews = crews->next;
        uw_unlock();
    }
}
