// A waker makes something runnable, from anywhere. It is a counted reference: make copies with
// uw_waker_clone, and drop each one. It may outlive what it wakes and that thing's loop, and firing it
// then does nothing. So does firing a zeroed one.
//
// None of these calls allocates or blocks, and all are safe anywhere.
#pragma once

#include <unweave/resource.h>

typedef struct uw_waker {
    struct uw_wakeable_ *target_;
} uw_waker;

// Its target runs at least once after this, and then sees what the caller did before. Wakes that come
// before it runs count as one.
void uw_waker_wake(uw_waker waker);

uw_waker uw_waker_clone(uw_waker waker);

// Zeroes `*waker`, so dropping it twice is harmless.
void uw_waker_drop(uw_waker *waker);

static inline void uw_waker_leave_scope_(uw_waker *waker) {
    uw_waker_drop(waker);
}
