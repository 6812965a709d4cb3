// A frame that runs the program's code for a task or a fiber. It says whose the futures inside it are.
#pragma once

#include "loop/state.h"

struct uw_poll_frame {
    struct uw_unwinder unwinder;
    struct uw_pollee *outer;
};

// With a NULL `polled` they are refused, even inside another's poll. `undo` is or calls uw_poll_frame_leave.
static inline void uw_poll_frame_enter(struct uw_poll_frame *frame, struct uw_pollee *polled,
                                       void (*undo)(struct uw_unwinder *)) {
    uw_unwinder_push(&frame->unwinder, undo);
    struct uw_loop_state *loop = frame->unwinder.thread->loop;
    frame->outer = loop ? loop->polled : NULL;
    if (loop) loop->polled = polled;
}

static inline void uw_poll_frame_leave(struct uw_unwinder *unwinder) {
    struct uw_loop_state *loop = unwinder->thread->loop;
    if (loop) loop->polled = UW_CONTAINER(unwinder, struct uw_poll_frame, unwinder)->outer;
}
