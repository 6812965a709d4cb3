/* See keep_begin.h. */
#pragma clang attribute pop
