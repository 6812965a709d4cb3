// The latches behind public handles. With the lock held; NULL if the handle is stale.
#pragma once

#include <unweave/event.h>
#include <unweave/token.h>

#include "base/latch.h"

struct uw_latch *uw_event_latch(uw_event event);
struct uw_latch *uw_token_latch(uw_token token); // UW_NO_TOKEN is the root
