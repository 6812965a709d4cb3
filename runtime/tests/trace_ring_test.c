#include <criterion/criterion.h>
#include <stdlib.h>
#include <string.h>

#include "platform/trace_ring.h"

static void add(struct uw_trace_ring *ring, enum uw_trace_kind kind, uint64_t subject, const char *name) {
    static uint64_t now_ns;
    struct uw_trace_event event = uw_trace_event_of(kind, subject, 0, name);
    event.time_ns = ++now_ns;
    uw_trace_ring_add(ring, &event);
}

static uw_status look_for_survivor(void *is_found, const char *text, size_t size) {
    for (size_t i = 0; i + 8 <= size; i++) *(bool *)is_found |= !memcmp(text + i, "survivor", 8);
    return UW_OK;
}

Test(trace_ring, machines_that_pass_during_a_save_leave_room_for_names) {
    enum { PASSING = 10000 };
    void *memory = malloc(uw_trace_ring_size(1, 0, NULL));
    struct uw_trace_ring *ring = uw_trace_ring_init(memory, 1, 0, NULL);
    bool is_found = false;
    add(ring, UW_TRACE_WAKE, 1, NULL);
    uw_trace_ring_begin_save(ring);
    for (uint64_t handle = 1; handle <= PASSING; handle++) {
        add(ring, UW_TRACE_APP, handle, "passing");
        add(ring, UW_TRACE_CLOSE, handle, NULL);
    }
    add(ring, UW_TRACE_APP, PASSING + 1, "survivor");
    uw_trace_ring_end_save(ring);
    uw_trace_ring_begin_save(ring);
    uw_trace_ring_write(ring, &(struct uw_trace_output){"linux", look_for_survivor, &is_found, NULL, NULL});
    free(memory);
    cr_assert(is_found);
}
