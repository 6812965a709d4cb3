// For tests, which cannot wait for a version to wrap.
#pragma once

#include <unweave/continuation.h>

// As if `count` awaits had been pushed and were gone.
uw_status uw_continuation_skip_versions(uw_continuation continuation, uint32_t count);
