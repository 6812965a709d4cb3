// The program's heap, for calls that allocate on its behalf.
#pragma once

#include <stddef.h>

// As their namesakes.
void *program_malloc(size_t size);
void *program_realloc(void *pointer, size_t size);
void program_free(void *pointer);

// A copy of `length` bytes, with a NUL after them.
char *program_string(const char *text, size_t length);
