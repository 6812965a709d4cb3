// The two ways in which libc reports an error.
#pragma once

#include <errno.h>

// Turns 0 or an error number into 0, or -1 with errno set.
static inline int through_errno(int status) {
    if (!status) return 0;
    errno = status;
    return -1;
}
