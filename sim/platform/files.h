// The seam's calls of the same names, with no step and no check of the program's memory.
#pragma once

#include "platform/seam.h"

uw_status platform_file_create(const char *path, struct uw_file **file);
uw_status platform_file_write(struct uw_file *file, const void *bytes, size_t size);
void platform_file_close(struct uw_file *file, bool keep);
