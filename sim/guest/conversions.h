// libc calls that write through pointers, or into a buffer of their own that threads may share.
#pragma once

void conversions_reset(void);
