#include <unweave/clock.h>

#include "platform/platform.h"

uint64_t uw_now_ns(void) {
    return uw_platform_now_ns();
}
