// A scenario's pinned steps. They name threads and places as the source does, so they outlast edits.
#pragma once

#include "core/record.h"

enum { MAX_PINS = 1 << 17, MAX_PIN_RANGES = 1 << 14, PIN_NAME_SIZE = 128, MISFIT_REASON_SIZE = 160 };

// Functions are numbered from 1 by the command; 0 is "any" in a pin and "some other" in a range.
struct pin_range {
    uint32_t start, end;
    uint32_t function;
    uint32_t depth; // of inlining: the deepest range at an address names it
};

// The `ordinal`th thread that was started on `function`, or one that the program calls `name`.
struct pin_thread {
    uint32_t function, ordinal;
    char name[THREAD_NAME_SIZE];
};

enum pin_kind {
    PIN_RUN,       // until the thread blocks, spins or ends
    PIN_RUN_UNTIL, // until it is about to take the `nth` step that is an `op` in `function`
    PIN_LET,       // answers a choice in its next step
};

struct pin {
    uint32_t kind, line;
    struct pin_thread thread;
    uint32_t op, function, nth;
    char probe[PIN_NAME_SIZE]; // if not empty, the step is this probe
    uint32_t choices;          // PIN_LET: a bit for each choice_kind that it answers
    uint32_t value;            // the answer, where there is no subject
    bool initial;              // the subject is the value that the object started with
    struct pin_thread subject; // or else the `nth` newest by this thread in `function`
};

struct pins {
    uint32_t count, range_count;
    // A saved schedule is replayed whole by `seed`, and lends the other seeds a start of random
    // length. Otherwise every seed follows every pin.
    bool saved;
    uint64_t seed;
    struct pin_range ranges[MAX_PIN_RANGES];
    struct pin list[MAX_PINS];
};

// The first pin that could not be followed. `line` is 0 if there was none.
struct misfit {
    uint32_t line;
    char reason[MISFIT_REASON_SIZE];
};
