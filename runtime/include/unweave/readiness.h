// Waiting in a task until a non-blocking descriptor can be read or written. It is edge-triggered: a wait
// makes no system call, and after UW_OK the caller goes on until its call fails with EAGAIN, or nothing may
// wake it again. On a pipe or a stream socket, a short read or write is as good as EAGAIN.
//
//   while (!(status = uw_poll_readable(&state->interest, state->io, waker))) {
//       while ((size = read(state->descriptor, buffer, sizeof buffer)) > 0) consume(buffer, size);
//       if (!size || errno != EAGAIN) return size ? UW_IO_ERROR : UW_OK;
//   }
//   return status;
//
// Firmware has no descriptors. There, have a protocol's notify fire a waker or signal an event
// (uw_poll_event), or look at the device between sleeps.
#pragma once

#include <unweave/loop.h>
#include <unweave/poll.h>

typedef struct uw_io {
    uint64_t id;
} uw_io;

// For the loop's thread. The descriptor stays the caller's, who sets O_NONBLOCK. What it is ready for already
// counts as an edge. On failure `*io` is zeroed:
//
//   UW_INVALID_ARGUMENT   it is not open, or `io` is NULL
//   UW_UNSUPPORTED        it never blocks, as a regular file does not (see offload.h); or this is firmware
//   UW_BUSY               this loop has it registered
//   UW_NO_MEMORY, UW_STALE_HANDLE, UW_WRONG_CONTEXT, as for a source
uw_status uw_io_register(uw_loop loop, int descriptor, uw_io *io);

// For the loop's thread. Its waits end with UW_STALE_HANDLE. Freeing the loop removes it too. To close the
// descriptor first is harmless, but ends no wait until the loop is given another file by that number, which
// removes it. UW_STALE_HANDLE if it is gone.
uw_status uw_io_remove(uw_io io);

static inline void uw_io_leave_scope_(const uw_io *io) {
    uw_io_remove(*io);
}

// Futures, as in poll.h, for tasks of that loop. UW_OK uses up an edge in that direction, and may be
// spurious; a wait that is cancelled leaves its edge for the next. A hang-up or an error is an edge in both,
// and the caller's own call tells which it was. One interest at a time can wait in each direction: a second
// gets UW_BUSY, and the first waits on. Readiness orders no memory.
uw_status uw_poll_readable(uw_interest *interest, uw_io io, uw_waker waker);
uw_status uw_poll_writable(uw_interest *interest, uw_io io, uw_waker waker);
