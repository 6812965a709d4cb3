// Tells the runtime's inner workings from what a program asked of it, and finds those that bear on a failure.
#pragma once

#include "report/evidence.h"

// The last ones before a failure. A seed's own schedule preempts at every turn; a shrunk one seldom needs
// more.
enum { PREEMPTIONS_THAT_MATTER = 4 };

// A call of the runtime by the program.
struct call {
    const char *function; // interned, and as the program spells it; NULL if the program has no frame
    struct frame place;
    uint32_t pc;
};

// The innermost in a stack, which a 0 may end.
struct call internals_call(struct symbols *symbols, const uint32_t *pcs, uint32_t depth);

// "uw_op_submit" for that or for `uw_op_submit_at`. Interned.
const char *internals_public_name(const char *function);

// Whether the event is the runtime's own, and of a kind that a program cannot observe.
bool internals_include(const struct evidence *evidence, const struct event *event);

// Whether the party's part is a fault in the runtime's own code, rather than a wait in it or a misuse of it.
bool internals_are_at_fault(const struct evidence *evidence, const struct party *party);

bool event_writes(const struct event *event);
bool event_touches_failure(const struct failure *failure, const struct event *event);

// For each event, whether it has to be told even if it is internal. The caller frees them.
bool *internals_that_matter(const struct evidence *evidence);
