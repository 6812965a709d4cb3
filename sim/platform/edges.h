// Watches on descriptors, as edge-triggered epoll has them. None of these calls is a step.
#pragma once

#include "platform/seam.h"

struct edge_watch;

void edges_reset(void);

// As the seam's calls.
uw_status edges_watch(struct uw_poller *poller, int descriptor, void *cookie, struct edge_watch **watch);
void edges_unwatch(struct edge_watch *watch);
unsigned edges_take(struct edge_watch *watch);

// Whether a poll should return. It may still find nothing.
bool edges_are_waiting(const struct uw_poller *poller);

// Adds to the `count` cookies that there are, and returns the new count.
size_t edges_report(struct uw_poller *poller, void **cookies, size_t count, size_t capacity);
