// An event is a flag that can be waited for. It starts clear, and stays set until it is reset.
#pragma once

#include <stdint.h>

#include <unweave/resource.h>
#include <unweave/status.h>

typedef struct uw_event {
    uint64_t id;
} uw_event;

// For uw_loop_iterate_until. It is not the zeroed handle, which is stale.
#define UW_NO_EVENT ((uw_event){UINT64_MAX})

// Zeroed if there is no memory. Any thread.
#define uw_event_new() uw_event_new_at(UW_HERE)
uw_event uw_event_new_at(uw_origin origin);

// Sets it, ends every wait for it even if it is reset at once, and makes its loop sources due. What the
// caller did before is visible to all of those. Safe anywhere.
uw_status uw_event_signal(uw_event event);

// Safe anywhere.
uw_status uw_event_reset(uw_event event);

// False for a stale handle. Safe anywhere.
bool uw_event_is_set(uw_event event);

// Waits for it return UW_STALE_HANDLE, and its loop sources remove themselves. Any thread.
uw_status uw_event_free(uw_event event);

static inline void uw_event_leave_scope_(const uw_event *event) {
    uw_event_free(*event);
}
