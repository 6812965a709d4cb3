// A waker makes something runnable, from anywhere. It is a counted reference: make copies with
// uw_waker_clone, and drop each one. It may outlive what it wakes and that thing's loop, and firing it
// then does nothing. So does firing one that is zeroed, or whose last copy has been dropped.
//
// None of these calls allocates, and all are safe anywhere. Only the last drop takes a lock.
#pragma once

#include <stdint.h>

#include <unweave/resource.h>

typedef struct uw_waker {
    uint64_t id;
} uw_waker;

// Its target runs at least once after this, and then sees what the caller did before. Wakes that come
// before it runs count as one.
void uw_waker_wake(uw_waker waker);

uw_waker uw_waker_clone(uw_waker waker);

// Zeroes `*waker`. A drop after the last only warns. The source stays until it is removed.
void uw_waker_drop(uw_waker *waker);

static inline void uw_waker_leave_scope_(uw_waker *waker) {
    uw_waker_drop(waker);
}
