// Pipes and eventfds: descriptors by which threads wake each other. A read comes after the writes.
#pragma once

#include <sys/types.h>

#include "core/state.h"
#include "runtime/base/list.h"

struct pipe;

void pipes_reset(void);

// An eventfd is a pipe that holds a count in place of bytes, and is both ends at once.
struct pipe *pipe_new(void);
struct pipe *pipe_new_counter(uint64_t count, bool one_at_a_time);

// Counts the descriptors that are open on one end.
void pipe_hold(struct pipe *pipe, bool writing_end, int change);

// As read and write. They wait, unless `never_waits`.
ssize_t pipe_read(struct pipe *pipe, void *buffer, size_t size, bool never_waits);
ssize_t pipe_write(struct pipe *pipe, const void *bytes, size_t size, bool never_waits);

// What poll says of one end.
short pipe_events(const struct pipe *pipe, bool writing_end);

// One end, as epoll watches it: it is told where Linux would wake that end's waiters. So each write is an
// edge, but a read is one only if it makes a full pipe writable, or is of an eventfd.
struct pipe_observer {
    struct uw_link link;
    struct pipe *pipe;
    bool writing_end;
    void (*tell)(struct pipe_observer *observer);
};

void pipe_observe(struct pipe_observer *observer);
void pipe_stop_observing(struct pipe_observer *observer);

// As pipe_events, but nothing once that end is closed.
short pipe_observed_events(const struct pipe_observer *observer);

// Orders the current thread after the writes so far.
void pipe_acquire(const struct pipe *pipe);

// All who wait on any pipe wait on this.
extern struct waitable pipe_waiters;
