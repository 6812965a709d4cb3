// Descriptors. The program reads real files, but what it writes lives in memory until its schedule
// ends: each schedule sees the same files, and the disk is never changed. Only a program
// that is run by itself has the real files and standard input.
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>
#include <sys/types.h>

enum { NO_DESCRIPTOR = -1, MAX_DESCRIPTORS = 512 };

void files_reset(void);

// As their namesakes, with no step and no check of the buffer. A NULL path is a nameless file.
int files_open(const char *path, int flags);
int files_open_with_mode(const char *path, int flags, mode_t mode); // only a real file keeps its mode
int files_close(int descriptor);
ssize_t files_read(int descriptor, void *buffer, size_t size);
ssize_t files_write(int descriptor, const void *bytes, size_t size);
ssize_t files_read_at(int descriptor, void *buffer, size_t size, off_t offset);
ssize_t files_write_at(int descriptor, const void *bytes, size_t size, off_t offset);
off_t files_seek(int descriptor, off_t offset, int whence);
int files_status(int descriptor, struct stat *status);
int files_control(int descriptor, int command, int argument);

// These `flags` are O_CLOEXEC and, for a new file, O_NONBLOCK.
int files_duplicate(int descriptor, int copy, int flags);
void files_open_pipe(int ends[2], int flags);
int files_open_counter(uint64_t count, bool one_at_a_time, int flags);

// What poll says of it. After acting on that, files_acquire orders the thread after the cause.
short files_events(int descriptor);
void files_acquire(int descriptor);

// The pipe or eventfd behind an open descriptor, or NULL.
struct pipe *files_pipe(int descriptor, bool *writing_end);

// The real file behind it, or else a descriptor that the host will refuse.
int files_host(int descriptor);

bool files_is_open(int descriptor);
bool files_is_console(int descriptor);
bool files_is_zeros(int descriptor);
bool files_can_wait(int descriptor);
bool files_allows(int descriptor, int access_mode); // O_RDONLY, O_WRONLY or O_RDWR

// The step that comes before a call on a descriptor.
void files_step(int descriptor);
