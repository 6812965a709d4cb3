// Which of the model's capabilities work, and the lending of strings.
#pragma once

#include "model/model.h"

enum { TARGETS = 1 << ENDPOINT | 1 << REPLY, MAPPINGS = 1 << IN_MAPPING | 1 << OUT_MAPPING };

bool works(struct capability capability);
uw_status check_as(struct capability capability, unsigned kinds); // `kinds` has a bit for each enum kind

// `current` is the continuation's in-string or out-string.
struct capability map_string(const struct continuation *self, struct capability current, enum kind kind);
void take_away(const struct continuation *self, struct capability current);
