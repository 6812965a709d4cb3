// Strings, as a continuation lends them. All of this is under the lock.
#pragma once

#include "continuation/encoding.h"

// Whether SetString can use it.
uw_status uw_lending_check(uw_capability string, enum uw_direction direction);

// For the next two, `string` is null or has passed that check, and `lender` is a continuation's handle.

// A new mapping in place of the last. Null if the string is gone, or `string` is a mapping whose loan is
// over.
uw_capability uw_lending_map(uw_capability string, enum uw_direction direction, uint64_t lender);

// Ends the present loan, if `lender` began it or `string` is one of its mappings.
void uw_lending_revoke(uw_capability string, uint64_t lender);
