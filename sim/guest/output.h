// The program's standard output and error, captured.
#pragma once

#include <stddef.h>

#include "core/record.h"

// So many bytes written count as one step, so that a flood meets the step limit.
enum { WRITTEN_BYTES_PER_STEP = 64 };

void output_reset(void);

// From now on, also passes the output to the real descriptors.
void output_echo(void);
bool output_is_echoed(void);

// `descriptor` is 1 or 2.
void output_write(int descriptor, const void *bytes, size_t size);
