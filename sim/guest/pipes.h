// Pipes and eventfds: descriptors by which threads wake each other. A read comes after the writes.
#pragma once

#include <sys/types.h>

#include "core/state.h"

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

// Orders the current thread after the writes so far.
void pipe_acquire(const struct pipe *pipe);

// All who wait on any pipe wait on this.
extern struct waitable pipe_waiters;
