// The engine behind uw_printf and uw_snprintf.
#pragma once

#include <stdarg.h>
#include <stddef.h>

#include <unweave/print.h>

// Text gathers in `buffer`. When that is full and more is to come, `flush` is called, and has to make
// room. If `flush` is NULL, what does not fit is only counted.
struct uw_sink {
    char *buffer;
    size_t capacity, used;
    size_t total; // of all the text, stored or not; it saturates
    void (*flush)(struct uw_sink *sink);
};

// Adds the text to the sink, with no NUL and no final flush. It neither allocates nor locks.
void uw_format(struct uw_sink *sink, const char *format, va_list arguments);
UW_PRINTF_(2, 3) void uw_sink_print(struct uw_sink *sink, const char *format, ...);
