#include "platform/watchdog.h"

#include "core/clock.h"
#include "core/failure.h"
#include "core/thread.h"
#include "platform/firmware.h"
#include "platform/seam.h"

static uint64_t deadline_ns, excess_ns;

void watchdog_reset(void) {
    deadline_ns = NEVER;
}

uint64_t watchdog_next_ns(void) {
    return deadline_ns;
}

// Long work hurries the clock, and is not to be called a hang for that.
void watchdog_fire_due(void) {
    if (deadline_ns > sim.now_ns) return;
    deadline_ns += clock_excess_ns() - excess_ns;
    excess_ns = clock_excess_ns();
    if (deadline_ns > sim.now_ns) return;
    const struct thread *main_thread = thread_with_id(0);
    failure_begin(FAILURE_LIVELOCK, 0, "the watchdog ran out, since main neither yields nor waits");
    failure_add_thread(main_thread ? main_thread : sim.current, 0, "is here");
    failure_raise();
}

uw_status uw_platform_watchdog(uint64_t timeout_ns) {
    ENTER();
    firmware_require_services("sets the watchdog");
    bool was_set = deadline_ns != NEVER;
    deadline_ns = timeout_ns ? clock_after(timeout_ns) : NEVER;
    firmware_hold(HOLDING_WATCHDOG, (deadline_ns != NEVER) - was_set);
    excess_ns = clock_excess_ns();
    sim.uses_time = true;
    if (deadline_ns < sim.next_deadline_ns) sim.next_deadline_ns = deadline_ns;
    return UW_OK;
}
