// Whole files. Both calls yield at the start and after every 64 KiB, so a break is felt and the default
// loop is served. A path is UTF-8, and on firmware may use either kind of slash.
//
// Any thread, but on firmware only the boot core. A failure is UW_NOT_FOUND, UW_DENIED, UW_IO_ERROR,
// UW_NO_MEMORY (or no descriptors), UW_WRONG_CONTEXT, or UW_INVALID_ARGUMENT for a NULL or a folder. After a
// handled break, a pipe, a device or another process's lease that holds the call up gives UW_CANCELLED; an
// ordinary file is finished.
#pragma once

#include <unweave/resource.h>
#include <unweave/status.h>

// The caller gives `*contents` to uw_free. A NUL follows its `*size` bytes; `size` may be NULL. On
// failure they are NULL and 0.
#define uw_file_read(path, contents, size) uw_file_read_at((path), (contents), (size), UW_HERE)
uw_status uw_file_read_at(const char *path, char **contents, size_t *size, uw_origin origin);

// Makes or replaces the file. After a failure or an exit on the way, the old one is as it was.
uw_status uw_file_write(const char *path, const void *contents, size_t size);
