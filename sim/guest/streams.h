// FILE streams: libc's own, over the simulator's descriptors.
#pragma once

#include <stdio.h>

void streams_install(void);
void streams_reset(void);

// The step that comes before a call on a stream. It waits while another thread has it locked.
void streams_step(FILE *file);
void streams_step_cancellably(FILE *file);

// The same before a look at its flags, which never change on the console. Returns the stream.
FILE *streams_step_for_flags(FILE *file);

// As getdelim. The line is good until the next step.
const char *streams_read_line(FILE *file, int delimiter, ssize_t *length);

// For a thread that is cancelled in the middle of a call: unlocks the stream.
void streams_end_transfer(void);

void streams_flush_at_exit(void);
