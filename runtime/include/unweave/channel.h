// A channel carries values of one size, in order, between any mix of fibers and threads. Whoever receives a
// value sees what its sender did before. Those who wait are served in the order in which they came.
//
// A call that can wait parks a fiber and blocks a thread, and returns as the waits of wait.h do. A value is
// sent or received only if the status is UW_OK. None of these calls is for a notify.
#pragma once

#include <unweave/clock.h>
#include <unweave/token.h>

typedef struct uw_channel {
    uint64_t id;
} uw_channel;

#define UW_UNBOUNDED SIZE_MAX

// It holds up to `capacity` values. With 0, each send waits for its receiver. With UW_UNBOUNDED none waits,
// and it grows as it has to. Zeroed if there is no memory.
#define uw_channel_new(value_size, capacity) uw_channel_new_at((value_size), (capacity), UW_HERE)
uw_channel uw_channel_new_at(size_t value_size, size_t capacity, uw_origin origin);

// Its values are lost. UW_BUSY while anyone waits on it, and no other call on it may be about to begin: close
// it, and wait for its users, first.
uw_status uw_channel_free(uw_channel channel);

static inline void uw_channel_leave_scope_(const uw_channel *channel) {
    uw_channel_free(*channel);
}

// Sends now give UW_CLOSED, those that wait included. So do receives, once the values in it have been taken,
// and so does a second close.
uw_status uw_channel_close(uw_channel channel);

// Copies `*value`, which may be NULL only if values have no size. UW_NO_MEMORY if it has to grow and cannot.
uw_status uw_channel_send(uw_channel channel, const void *value, uint64_t timeout_ns, uw_token cancel);

// If `value` is NULL, the value is thrown away.
uw_status uw_channel_receive(uw_channel channel, void *value, uint64_t timeout_ns, uw_token cancel);

// With no wait and no token: UW_FULL, or UW_NOT_FOUND, where those would wait.
uw_status uw_channel_try_send(uw_channel channel, const void *value);
uw_status uw_channel_try_receive(uw_channel channel, void *value);

enum { UW_MOST_CASES = 32 };

// One with a zeroed channel is left out, which is how to be done with one that has closed.
typedef struct uw_case {
    uw_channel channel;
    void *value; // only read, for a send
    bool is_send;
} uw_case;

#define UW_SEND(channel, value) ((uw_case){(channel), (void *)(value), true})
#define UW_RECEIVE(channel, value) ((uw_case){(channel), (value), false})

// Waits until one of the cases can go ahead, does just that one, and returns its status. If several can, each
// has its chance. `*chosen` is its index, or `count` if none was chosen. UW_INVALID_ARGUMENT for too many.
uw_status uw_select(const uw_case *cases, size_t count, size_t *chosen, uint64_t timeout_ns, uw_token cancel);
