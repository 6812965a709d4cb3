// A mutex and a condition for any mix of fibers and threads. Each is ready when zeroed, needs no freeing, and
// may not be moved while it is in use. Those who wait are served in the order in which they came.
//
// A call that can wait parks a fiber and blocks a thread, and returns as the waits of wait.h do. They give
// UW_INVALID_ARGUMENT for NULL, and UW_WRONG_CONTEXT in a notify.
#pragma once

#include <unweave/clock.h>
#include <unweave/token.h>

typedef struct uw_mutex {
    _Alignas(8) unsigned char private_[32];
} uw_mutex;

typedef struct uw_condition {
    _Alignas(8) unsigned char private_[24];
} uw_condition;

// Waits for as long as it takes, as one that unwinds has to. UW_BUSY if the caller holds it already.
uw_status uw_mutex_lock(uw_mutex *mutex);

// The caller holds it only after UW_OK. A timeout of 0 tries once.
uw_status uw_mutex_lock_within(uw_mutex *mutex, uint64_t timeout_ns, uw_token cancel);

// UW_DENIED unless the caller holds it. A fiber is the holder on whichever thread it runs.
uw_status uw_mutex_unlock(uw_mutex *mutex);

// Unlocks the mutex and waits, in one step, and has it again when it returns, whatever the status. UW_OK
// comes only of a signal, and a signal is never spent on a wait that ends otherwise. UW_DENIED unless the
// caller holds the mutex.
uw_status uw_condition_wait(uw_condition *condition, uw_mutex *mutex, uint64_t timeout_ns, uw_token cancel);

// End the oldest wait, or all of them.
uw_status uw_condition_signal(uw_condition *condition);
uw_status uw_condition_broadcast(uw_condition *condition);
