#include "base/console.h"

#include <limits.h>

#include "base/format.h"
#include "base/list.h"
#include "platform/platform.h"

enum { BUFFER_SIZE = 256 }; // text up to this long is one write, so threads' lines do not mix

struct console {
    struct uw_sink sink;
    enum uw_stream stream;
    bool has_failed;
};

static void flush(struct uw_sink *sink) {
    struct console *console = UW_CONTAINER(sink, struct console, sink);
    if (sink->used && !console->has_failed)
        console->has_failed = !uw_platform_write(console->stream, sink->buffer, sink->used);
    sink->used = 0;
}

int uw_console_print(const char *format, va_list arguments) {
    char buffer[BUFFER_SIZE];
    struct console console = {{buffer, sizeof buffer, 0, 0, flush}, UW_STREAM_OUTPUT, false};
    uw_format(&console.sink, format, arguments);
    flush(&console.sink);
    return console.has_failed || console.sink.total > INT_MAX ? -1 : (int)console.sink.total;
}

void uw_warn(const char *format, ...) {
    if (uw_platform_context() == UW_CONTEXT_OTHER_CORE) return;
    char buffer[BUFFER_SIZE];
    struct console console = {{buffer, sizeof buffer, 0, 0, flush}, UW_STREAM_ERRORS, false};
    va_list arguments;
    va_start(arguments, format);
    uw_sink_print(&console.sink, "unweave: ");
    uw_format(&console.sink, format, arguments);
    uw_sink_print(&console.sink, "\n");
    va_end(arguments);
    flush(&console.sink);
}
