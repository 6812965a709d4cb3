// Cuts each thread's events into episodes, and chooses the few that a picture has room for.
#pragma once

#include "report/activity.h"

enum { MOST_LANES = 6 };

// A tick, a callback, a fiber's run, or a stretch outside any. One that hears from a later episode is cut in
// two there, so that no arrow points back in time.
struct episode {
    const struct act *first, *last;
    uint64_t likeness;
    uint32_t events;
    uint32_t hidden_alike; // episodes like it that are left out, if it is the first of them to be shown
    enum fate fate;        // the worst that it brings about
    bool has_travel;       // a fiber is stolen, or moves
    bool has_suspect, is_shown;
};

struct episodes {
    GArray *all;         // in the order of their starts
    uint32_t *number_of; // by act: 1 + the index of its episode, or 0
    uint32_t lanes[MOST_LANES], lane_count, thread_count;
};

struct episodes episodes_choose(const struct activity *activity);
void episodes_free(struct episodes *episodes);

// NULL if it is in none, or `act` is NULL.
struct episode *episode_of(const struct episodes *episodes, const struct activity *activity,
                           const struct act *act);

// Equal for acts that differ only in ids, or in which of several like machines they are about.
uint64_t act_likeness(const struct act *act);

// Its op's, if this is what settles that: the completion, or the last that an unfinished one did.
enum fate act_fate(const struct act *act);
