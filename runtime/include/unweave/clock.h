// Time is a count of nanoseconds:  uw_sleep(250 * UW_MILLISECOND, UW_NO_TOKEN)
//
// Nothing fires early. A duration too long to add to the clock is UW_FOREVER.
#pragma once

#include <stdint.h>

#define UW_MICROSECOND UINT64_C(1000)
#define UW_MILLISECOND UINT64_C(1000000)
#define UW_SECOND UINT64_C(1000000000)
#define UW_FOREVER UINT64_MAX

// A clock that never goes back, from an arbitrary start. Safe anywhere.
uint64_t uw_now_ns(void);
