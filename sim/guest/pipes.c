#include "guest/pipes.h"

#include <limits.h>
#include <poll.h>
#include <string.h>

#include "core/arena.h"
#include "core/failure.h"
#include "core/scheduler.h"
#include "guest/signals.h"
#include "guest/status.h"
#include "guest/threads.h"
#include "memory/access.h"
#include "memory/order.h"

enum { CAPACITY = 1 << 16 };

struct pipe {
    char *ring; // NULL for a counter
    uint64_t start, count;
    int readers, writers;
    bool one_at_a_time;
    struct vector clock;
    struct uw_list observers[2]; // of the reading end, or a counter, and of the writing end
};

struct transfer {
    struct wait wait; // first, so that a waiter's `wait` leads back here
    const struct pipe *pipe;
    uint64_t room; // that a write needs; 0 for a read
};

struct waitable pipe_waiters;

void pipes_reset(void) {
    pipe_waiters = (struct waitable){0};
}

struct pipe *pipe_new_counter(uint64_t count, bool one_at_a_time) {
    struct pipe *pipe = arena_allocate(sizeof *pipe);
    *pipe = (struct pipe){.count = count, .readers = 1, .writers = 1, .one_at_a_time = one_at_a_time};
    return pipe;
}

struct pipe *pipe_new(void) {
    struct pipe *pipe = arena_allocate(sizeof *pipe);
    pipe->ring = arena_allocate(CAPACITY);
    spend(CAPACITY / 1024);
    return pipe;
}

static void announce_change(void) {
    spin_note_change();
    if (UNLIKELY(sim.tracing)) pipe_waiters.event = trace_index(sim.event);
    waiters_review(&pipe_waiters);
}

static void tell_observers(const struct pipe *pipe, bool writing_end) {
    for (struct uw_link *link = pipe->observers[writing_end].first; link; link = link->next) {
        struct pipe_observer *observer = UW_CONTAINER(link, struct pipe_observer, link);
        observer->tell(observer);
    }
}

static int holders_of(const struct pipe *pipe, bool writing_end) {
    return writing_end ? pipe->writers : pipe->readers;
}

void pipe_hold(struct pipe *pipe, bool writing_end, int change) {
    if (!pipe->ring) return;
    *(writing_end ? &pipe->writers : &pipe->readers) += change;
    release_into(&pipe->clock);
    announce_change();
    if (!holders_of(pipe, writing_end)) tell_observers(pipe, !writing_end);
}

static uint64_t room_in(const struct pipe *pipe) {
    return (pipe->ring ? CAPACITY : UINT64_MAX - 1) - pipe->count;
}

short pipe_events(const struct pipe *pipe, bool writing_end) {
    if (!pipe->ring) return (short)((pipe->count ? POLLIN : 0) | (room_in(pipe) ? POLLOUT : 0));
    if (writing_end)
        return (short)((room_in(pipe) >= PIPE_BUF ? POLLOUT : 0) | (pipe->readers ? 0 : POLLERR));
    return (short)((pipe->count ? POLLIN : 0) | (pipe->writers ? 0 : POLLHUP));
}

void pipe_observe(struct pipe_observer *observer) {
    uw_list_append(&observer->pipe->observers[observer->writing_end], &observer->link);
}

void pipe_stop_observing(struct pipe_observer *observer) {
    uw_list_remove(&observer->pipe->observers[observer->writing_end], &observer->link);
}

short pipe_observed_events(const struct pipe_observer *observer) {
    if (!holders_of(observer->pipe, observer->writing_end)) return 0;
    return pipe_events(observer->pipe, observer->writing_end);
}

static bool is_possible(const struct pipe *pipe, uint64_t room) {
    return room ? room_in(pipe) >= room || !pipe->readers : pipe->count || !pipe->writers;
}

static bool can_transfer(const struct thread *thread) {
    const struct transfer *transfer = (const struct transfer *)thread->wait;
    return is_possible(transfer->pipe, transfer->room);
}

// Returns 0 or an errno value.
static int await(const struct pipe *pipe, uint64_t room, bool never_waits) {
    if (is_possible(pipe, room)) return 0;
    if (never_waits) return EAGAIN;
    struct transfer transfer = {{can_transfer, &pipe_waiters, NEVER, WAIT_CANCELLABLE | WAIT_INTERRUPTIBLE,
                                 room ? "waits for room in a pipe" : "waits to read a pipe or an eventfd"},
                                pipe,
                                room};
    enum wake wake = signals_wait_restartably(OP_CALL, SHARED_FILES, &transfer.wait);
    if (wake == WAKE_CANCEL) cancellation_point();
    return wake == WAKE_READY ? 0 : EINTR;
}

ssize_t pipe_read(struct pipe *pipe, void *buffer, size_t size, bool never_waits) {
    if (!pipe->ring && size < sizeof(uint64_t)) return through_errno(EINVAL);
    if (!size) return 0;
    if (through_errno(await(pipe, 0, never_waits))) return -1;
    uint64_t taken = !pipe->ring          ? (pipe->one_at_a_time ? 1 : pipe->count)
                     : size < pipe->count ? size
                                          : pipe->count;
    for (uint64_t i = 0; pipe->ring && i < taken; i++)
        ((char *)buffer)[i] = pipe->ring[pipe->start++ % CAPACITY];
    if (!pipe->ring) memcpy(buffer, &taken, sizeof taken);
    bool was_full = room_in(pipe) < PIPE_BUF;
    pipe->count -= taken;
    acquire_from(&pipe->clock);
    if (taken) announce_change();
    if (!pipe->ring || (was_full && room_in(pipe) >= PIPE_BUF)) tell_observers(pipe, pipe->ring != NULL);
    return (ssize_t)(pipe->ring ? taken : sizeof taken);
}

static ssize_t add_to_counter(struct pipe *pipe, const void *bytes, size_t size, bool never_waits) {
    uint64_t added = UINT64_MAX;
    if (size >= sizeof added) memcpy(&added, bytes, sizeof added);
    if (through_errno(added == UINT64_MAX ? EINVAL : added ? await(pipe, added, never_waits) : 0)) return -1;
    pipe->count += added;
    release_into(&pipe->clock);
    announce_change();
    tell_observers(pipe, false);
    return sizeof added;
}

// Up to PIPE_BUF bytes go in whole or not at all.
ssize_t pipe_write(struct pipe *pipe, const void *bytes, size_t size, bool never_waits) {
    if (!pipe->ring) return add_to_counter(pipe, bytes, size, never_waits);
    size_t done = 0;
    while (done < size) {
        int status = await(pipe, size <= PIPE_BUF ? size : 1, never_waits);
        if (!status && !pipe->readers) {
            if (signals_is_default(SIGPIPE))
                fail(FAILURE_CRASH, 0, "a write to a pipe that nobody can read (SIGPIPE)");
            status = EPIPE;
        }
        if (status) return done ? (ssize_t)done : through_errno(status);
        for (; done < size && room_in(pipe); done++)
            pipe->ring[(pipe->start + pipe->count++) % CAPACITY] = ((const char *)bytes)[done];
        release_into(&pipe->clock);
        announce_change();
        tell_observers(pipe, false);
    }
    return (ssize_t)done;
}

void pipe_acquire(const struct pipe *pipe) {
    acquire_from(&pipe->clock);
}
