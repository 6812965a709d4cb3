// Formatted text, the same on every platform. Text is UTF-8, and lines end in '\n'.
//
// The conversions are C11's, but for %n, which stores nothing. A long double is rounded to a double.
// A conversion that is not known is copied as it stands.
#pragma once

#include <stdarg.h>
#include <stddef.h>

#define UW_PRINTF_(format_index, first_index) __attribute__((format(printf, format_index, first_index)))

// Writes to the console or standard output, unbuffered. Returns the number of bytes, or -1 if they could
// not be written. Safe anywhere, except that firmware has no console off the boot core.
//
// On the main thread it then acts on a break as uw_yield does, but it never runs the default loop, so no
// callback can come between the parts of a line.
int uw_printf(const char *format, ...) UW_PRINTF_(1, 2);
int uw_vprintf(const char *format, va_list arguments) UW_PRINTF_(1, 0);

// As snprintf: returns the length of the whole text, of which at most `size` - 1 bytes and a NUL are
// stored, or -1 if that is more than an int holds. Safe anywhere.
int uw_snprintf(char *buffer, size_t size, const char *format, ...) UW_PRINTF_(3, 4);
int uw_vsnprintf(char *buffer, size_t size, const char *format, va_list arguments) UW_PRINTF_(3, 0);
