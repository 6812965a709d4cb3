// A throwaway loop has no sources, so it is no more than an inbox on the stack.
#include <unweave/wait.h>

#include "base/deadline.h"
#include "base/host.h"
#include "base/services.h"
#include "lifecycle/exit.h"
#include "loop/vigil.h"

// Each poll of a flag comes this fraction later than the last.
enum { BACK_OFF_FRACTION = 8 };
#define SHORTEST_POLL_NS (100 * UW_MICROSECOND)
#define LONGEST_POLL_NS (10 * UW_MILLISECOND)

static struct uw_latch *latch_at(uint64_t address) {
    return (struct uw_latch *)(uintptr_t)address;
}

struct uw_awaited uw_awaited_latch(struct uw_latch *latch) {
    return (struct uw_awaited){latch_at, (uintptr_t)latch};
}

// The program's code does not run in here, so nothing can exit with the inbox open.
uw_status uw_block_until(uint64_t deadline_ns, struct uw_awaited done, uw_token cancel) {
    struct uw_thread *self = uw_require_no_notify("waits");
    if (!self) return UW_WRONG_CONTEXT;
    uw_status status;
    if (self->host && self->host->block(deadline_ns, &done, cancel, &status)) return status;
    uw_heed(self);
    struct uw_inbox inbox;
    struct uw_job nudge = {.inbox = &inbox};
    struct uw_vigil vigil;
    uw_inbox_open(&inbox);
    uw_vigil_begin(&vigil, &nudge, done, cancel);
    // A poll can end early, so only the clock says that the time is up.
    while (!uw_vigil_is_over(&vigil) && !uw_deadline_has_passed(deadline_ns)) {
        uw_inbox_park(&inbox, deadline_ns, NULL, &(size_t){0});
        uw_inbox_take(&inbox, NULL);
    }
    status = uw_vigil_end(&vigil);
    uw_inbox_close(&inbox);
    uw_heed_exit(self);
    return status;
}

static uw_status traced(const char *kind, uw_status status) {
    uw_trace(UW_TRACE_WAIT, 0, status, kind);
    return status;
}

uw_status uw_sleep(uint64_t duration_ns, uw_token cancel) {
    uw_status status = uw_block_until(uw_deadline_after(duration_ns), (struct uw_awaited){0}, cancel);
    return traced("sleep", status == UW_TIMED_OUT ? UW_OK : status);
}

uw_status uw_wait_event(uw_event event, uint64_t timeout_ns, uw_token cancel) {
    struct uw_awaited done = {uw_event_latch, event.id};
    return traced("wait for an event", uw_block_until(uw_deadline_after(timeout_ns), done, cancel));
}

struct polling {
    bool (*condition)(void *data);
    void *data;
    uint64_t interval_ns;
    bool backs_off;
};

static uw_status poll(struct polling polling, uint64_t timeout_ns, uw_token cancel) {
    uint64_t deadline_ns = uw_deadline_after(timeout_ns);
    for (uint64_t next_ns = 0;;) {
        uw_status status = uw_block_until(next_ns, (struct uw_awaited){0}, cancel);
        if (status != UW_TIMED_OUT) return status;
        // The clock is read first, so a timeout always follows a look that came after the deadline.
        bool is_last = uw_deadline_has_passed(deadline_ns);
        if (polling.condition(polling.data)) return UW_OK;
        if (is_last) return UW_TIMED_OUT;
        if (!polling.interval_ns) uw_platform_relax();
        next_ns = uw_time_earlier(uw_deadline_after(polling.interval_ns), deadline_ns);
        if (polling.backs_off)
            polling.interval_ns = uw_time_earlier(
                polling.interval_ns + polling.interval_ns / BACK_OFF_FRACTION, LONGEST_POLL_NS);
    }
}

static bool is_raised(void *flag) {
    // Pairs with whatever release the program sets it with.
    return atomic_load_explicit((volatile atomic_bool *)flag, memory_order_acquire);
}

uw_status uw_wait_flag(const volatile atomic_bool *flag, uint64_t timeout_ns, uw_token cancel) {
    if (!flag) return UW_INVALID_ARGUMENT;
    struct polling polling = {is_raised, (void *)flag, SHORTEST_POLL_NS, true};
    return traced("wait for a flag", poll(polling, timeout_ns, cancel));
}

uw_status uw_wait_until(bool (*condition)(void *data), void *data, uint64_t interval_ns, uint64_t timeout_ns,
                        uw_token cancel) {
    if (!condition) return UW_INVALID_ARGUMENT;
    struct polling polling = {condition, data, interval_ns, false};
    return traced("wait for a condition", poll(polling, timeout_ns, cancel));
}
