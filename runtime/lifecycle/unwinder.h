// An exit leaves no frame, but handlers and other threads go on using what those frames had hold of. So
// a frame of ours that calls the program's code, or yields, first says how to undo itself.
#pragma once

#include "platform/platform.h"

struct uw_unwinder {
    struct uw_unwinder *outer;
    struct uw_thread *thread;
    void (*undo)(struct uw_unwinder *unwinder);
};

static inline void uw_unwinder_push(struct uw_unwinder *unwinder, void (*undo)(struct uw_unwinder *)) {
    struct uw_thread *thread = uw_platform_thread();
    *unwinder = (struct uw_unwinder){thread->unwinders, thread, undo};
    thread->unwinders = unwinder;
}

// Takes off the innermost, which `unwinder` is.
static inline void uw_unwinder_pop(struct uw_unwinder *unwinder) {
    unwinder->thread->unwinders = unwinder->outer;
}

// The same, and runs it.
static inline void uw_unwinder_run(struct uw_unwinder *unwinder) {
    uw_unwinder_pop(unwinder);
    unwinder->undo(unwinder);
}

static inline void uw_unwind(struct uw_thread *thread) {
    while (thread->unwinders) uw_unwinder_run(thread->unwinders);
}
