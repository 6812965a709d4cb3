// What the fiber_*.c files share.
#pragma once

#include "platform/linux/linux.h"

#include "platform/stacks.h"

// A frame that is larger than this can step over it, unless it was compiled with -fstack-clash-protection.
enum { UW_GUARD_SIZE = 64 * 1024 };

// It lies at the top of its stack, in the page that the first frames touch anyway.
struct uw_coroutine {
    void *saved;
    char *bottom;     // of a home, it and `size` are known only under a sanitizer
    const char *name; // NULL for a home
    int saved_errno;
    size_t size, requested_size;
    void (*entry)(void);
    void *fake_stack, *race_context; // ASan's and TSan's
};

// ---- fiber_switch.c

// The caller has set `bottom`, the sizes and `entry`, and zeroed the rest.
void uw_linux_coroutine_open(struct uw_coroutine *coroutine);
void uw_linux_coroutine_close(struct uw_coroutine *coroutine);

// The one that this thread is on, or NULL if it is at home. Async-signal-safe.
const struct uw_coroutine *uw_linux_running_coroutine(void);

// ---- fiber_overflow.c

// Between these two, an overflow on this thread is reported. The second takes what the first returned.
void *uw_linux_watch_for_overflow(void);
void uw_linux_stop_watching_for_overflow(void *signal_stack);

_Noreturn void uw_linux_die_of_overflow(const struct uw_coroutine *coroutine);
