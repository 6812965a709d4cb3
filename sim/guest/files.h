// Descriptors. The program reads real files, but what it writes lives in memory until its schedule
// ends: each schedule sees the same files, and the disk is never changed.
#pragma once

#include <stdbool.h>
#include <sys/types.h>

void files_reset(void);

// As their namesakes, with no step and no check of the buffer. A NULL path is a nameless file.
int files_open(const char *path, int flags);
int files_close(int descriptor);
ssize_t files_read(int descriptor, void *buffer, size_t size);
ssize_t files_write(int descriptor, const void *bytes, size_t size);
off_t files_seek(int descriptor, off_t offset, int whence);

bool files_is_open(int descriptor);
bool files_is_console(int descriptor);

// The step that comes before a call on a descriptor.
void files_step(int descriptor);
