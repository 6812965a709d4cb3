/* Stands in front of libc's own, which would rename memcpy to __memcpy_chk and so on. The simulator
 * knows libc's calls by their plain names, and checks their buffers itself. */
#pragma push_macro("_FORTIFY_SOURCE")
#undef _FORTIFY_SOURCE
#include_next <features.h>
#pragma pop_macro("_FORTIFY_SOURCE")
