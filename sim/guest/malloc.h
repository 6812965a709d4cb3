// The program's heap, for calls that allocate on its behalf.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Whether the scenario fails the allocation that is about to be made; if so, sets errno. It may take a step.
bool program_runs_out(void);

// As their namesakes, but the scenario cannot fail them.
void *program_malloc(size_t size);
void program_free(void *pointer);

// A copy of `length` bytes, with a NUL after them.
char *program_string(const char *text, size_t length);
