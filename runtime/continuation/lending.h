// Strings, as a continuation lends them. All of this is under the lock.
#pragma once

#include "continuation/encoding.h"

// Whether SetString can use it.
uw_status uw_lending_check(uw_capability string, enum uw_direction direction);

// A new mapping in place of the last, or null if `string` no longer works. `lender` is a continuation's
// handle.
uw_capability uw_lending_map(uw_capability string, enum uw_direction direction, uint64_t lender);

// If `lender` made the string's present mapping. `string` is null, or has passed the check.
void uw_lending_revoke(uw_capability string, uint64_t lender);
