// What open_memstream writes to: a block of the program's heap, which grows.
#pragma once

#include <stdio.h>

// The caller closes it.
FILE *memory_stream_open(char **text, size_t *length);
