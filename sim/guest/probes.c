// What <unweave/testing.h> calls.
#define __UNWEAVE__ 1
#include <unweave/testing.h>

#include "core/decision.h"
#include "core/scheduler.h"
#include "core/trace.h"

_Static_assert(sizeof(struct uw_site_) == PROBE_SIZE, "the command reads the probes' section as an array");

EXPORTED void uw_probe_(const struct uw_site_ *site) {
    ENTER();
    step(OP_PROBE, (uintptr_t)site, false);
    sim.channel->probes_reached[probe_number((uintptr_t)site)] = true;
}

EXPORTED bool uw_fault_(const struct uw_site_ *site) {
    ENTER();
    step(OP_FAULT, (uintptr_t)site, false);
    if (!decide(CHOICE_FAULT, 2, NULL)) return false;
    sim.channel->probes_reached[probe_number((uintptr_t)site)] = true;
    trace_flag(EVENT_FAILED);
    return true;
}
