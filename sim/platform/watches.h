// Pollers, and the keys and protocols that they watch.
#pragma once

#include "platform/world.h"

void watches_reset(void);

// For the scenario's script. `keys` lasts.
void watches_press(const uw_key *keys, uint32_t count);
void watches_install(const uw_guid *guid);
