// The path through the tree of schedules that an exhaustive search is on: one node for each step.
#pragma once

#include "core/state.h"
#include "search/footprint.h"

enum { MAX_EXPLORED_THREADS = 64, MAX_EXPLORED_STEPS = 20000, NO_NODE = -1 };

typedef uint64_t thread_set; // by id

static inline thread_set only(uint32_t id) {
    return (thread_set)1 << id;
}

static inline bool is_bounded(void) {
    return sim.channel->settings.preemption_bound >= 0;
}

struct node {
    // The state before the step.
    thread_set enabled;
    thread_set wanted; // to be tried from here
    thread_set asleep; // tried from here, or from an earlier state and not in conflict since
    uint32_t sleeper_count, answer_count;
    uint32_t preemptions;
    // The step that is being tried.
    uint32_t thread;
    int32_t previous; // this thread's step before
    uint8_t op;
    bool blocking;       // it could run only once something else had
    bool had_effect;     // on what any other thread could see
    int32_t last_effect; // the latest node up to this one that had one
    uintptr_t address;
    struct footprint footprint;
    struct footprint all_footprints; // over the answers to its choices so far
    // Where its thread arrived next.
    uint64_t arrival, fingerprint;
    bool rests;
    // For each thread, 1 + its last node that has to come before this one.
    uint32_t clock[MAX_EXPLORED_THREADS];
};

struct path {
    struct node *nodes;
    size_t capacity;
    int32_t last[MAX_EXPLORED_THREADS];   // each thread's latest node
    int32_t origin[MAX_EXPLORED_THREADS]; // the node that created it
    uint32_t thread_count;
};

// A thread that has gone round its loop for nothing need never run again, since other orders lead
// past the loop. Under a bound those may cost a preemption more, so any effect wakes it.
static inline bool may_have_woken(const struct path *path, int32_t since, int32_t now) {
    return is_bounded() && path->nodes[now].last_effect > since;
}

// Sets the clock of the node at `index`, the end of the path. For each earlier step that could have
// come after it instead, asks for a thread that leads to that order (reversal.c).
void reverse_races(struct path *path, int32_t index);

// Asks for `thread` to be tried in place of the step at `earlier`.
void want_before(struct path *path, int32_t earlier, uint32_t thread);

// Decides whether the current thread, whose step is node `index`, has gone once round a loop to no
// effect (repetition.c). Returns false if it had to be stopped without that being certain.
bool note_arrival(struct path *path, int32_t index);

// A hash of the current thread's registers and stack, or 0.
uint64_t take_fingerprint(void);
