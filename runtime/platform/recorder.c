#include "platform/platform.h"

atomic_bool uw_trace_is_on;

void uw_platform_trace(enum uw_trace_kind kind, uint64_t subject, uint64_t value, const void *detail) {
    (void)kind, (void)subject, (void)value, (void)detail;
}
