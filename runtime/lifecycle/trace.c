#include <unweave/trace.h>

#include "base/services.h"
#include "lifecycle/exit.h"
#include "platform/platform.h"

UW_NEEDS_START;

uw_status uw_trace_start(size_t capacity, const char *path) {
    if (!capacity || (path && !*path)) return UW_INVALID_ARGUMENT;
    if (!uw_require_services("starts a recording")) return UW_WRONG_CONTEXT;
    return uw_platform_recording_start(capacity, path);
}

uw_status uw_trace_save(const char *path) {
    if (!path) return UW_INVALID_ARGUMENT;
    return uw_require_services("saves a recording") ? uw_platform_recording_save(path) : UW_WRONG_CONTEXT;
}

uw_status uw_trace_stop(void) {
    return uw_require_services("stops a recording") ? uw_platform_recording_stop() : UW_WRONG_CONTEXT;
}
