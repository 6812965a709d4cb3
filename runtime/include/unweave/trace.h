// Recording the runtime's trace stream, for `unweave graph` to draw. A recording keeps the newest events, and
// the names of the machines in them however old. Once it has started it allocates nothing.
//
// Any thread, but on firmware only the boot core; UW_WRONG_CONTEXT elsewhere. None of these yields.
#pragma once

#include <stddef.h>

#include <unweave/status.h>

// Keeps up to `capacity` events, in about 110 bytes each. Machines that exist already keep their names.
// Unless `path` is NULL the recording is saved there when it stops, as it does after the cleanup of any exit,
// that of a break included. The path is copied.
// UW_BUSY if there is a recording, UW_INVALID_ARGUMENT for 0, or UW_NO_MEMORY.
uw_status uw_trace_start(size_t capacity, const char *path);

// Saves what there is so far, and goes on recording. Other threads run meanwhile; should they fill the
// buffer, a later save shows a gap. UW_NOT_FOUND if there is no recording, and UW_BUSY during another save.
// Otherwise it fails as uw_file_write does.
uw_status uw_trace_save(const char *path);

// Ends the recording, and saves it if it has a path. It returns as uw_trace_save does, but only UW_BUSY and
// UW_WRONG_CONTEXT leave the recording on.
uw_status uw_trace_stop(void);
