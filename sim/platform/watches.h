// Pollers, and the keys, protocols and descriptors that they watch.
#pragma once

#include "platform/world.h"

void watches_reset(void);

// This step has given the poller something to report.
struct uw_poller;
void watches_announce(const struct uw_poller *poller);

// The seam's watch for one of edges.h, which uw_platform_unwatch ends.
struct edge_watch;
struct uw_watch *watches_wrap(struct edge_watch *edges);

// For the scenario's script.
void watches_press(const uw_key *keys, uint32_t count);
void watches_install(const uw_guid *guid);
