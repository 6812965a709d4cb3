// FILE streams: libc's own, over the simulator's descriptors.
#pragma once

#include <stdio.h>

void streams_install(void);
void streams_reset(void);

// The step that comes before a call on a stream. It waits while another thread has it locked.
void streams_step(FILE *file);
