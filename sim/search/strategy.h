// A source of answers to a schedule's decisions.
#pragma once

#include "core/kinds.h"
#include "search/script.h"

struct thread;

struct choice {
    enum choice_kind kind;
    uint32_t count;
    const struct subject *subjects; // NULL, or one for each answer
    const struct spot *spot;        // NULL unless it is the network's
};

// Its answer is a count of bytes, after which a read or a send is cut.
static inline bool choice_cuts(enum choice_kind kind) {
    return kind == CHOICE_SPLIT || kind == CHOICE_SHORT;
}

struct strategy {
    void (*begin)(void); // before each schedule; sim.seed is set
    // One of sim.runnable. At least one is ready; to pick a spinner is allowed, but seldom useful.
    struct thread *(*pick)(void);
    uint32_t (*choose)(const struct choice *choice);
    // Which of a crowd's blocked threads is to be made runnable. If this is NULL, all always are.
    struct thread *(*call)(struct thread *const *blocked, uint32_t count);
};

// Gives each seed a way of picking threads and its own rates of faults (seeded.c).
extern const struct strategy seeded_strategy;

// Never preempts, never injects: each thread runs until it waits (calm.c).
extern const struct strategy calm_strategy;

// Follows the channel's script, then runs calmly (script.c).
extern const struct strategy script_strategy;

// Reads its answers from the channel's dictation, then runs calmly (dictated.c).
extern const struct strategy dictated_strategy;

// These pass decisions to `inner`. Each has one instance, which the call sets up.
const struct strategy *pinned_over(const struct strategy *inner);   // after following the pins
const struct strategy *recorded_over(const struct strategy *inner); // and keep them in the channel

// Call after a schedule that used them.
void pinned_finish(void);
void recorded_finish(void);
