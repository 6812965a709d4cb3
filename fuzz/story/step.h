// A step is one statement of a story (docs/stories.md), without its expectation: the oracle supplies that.
// So steps can be taken out of a story, and what is left is still a true one.
#pragma once

#include "model/model.h"

enum { MOST_ACTIONS = 120, MOST_INSTRUCTIONS = 96, MOST_TABLE = 16, MOST_TEXT = STRING_BYTES + 1 };

// A capability is known by a name. The action that is numbered N gives its own names to those that it meets.
typedef uint16_t name;
enum { PLACES = UW_MESSAGE_CAPABILITIES + 2, IN_PLACE = PLACES - 2, OUT_PLACE = PLACES - 1 };
enum {
    NULL_NAME,
    FIRST_ENDPOINT_NAME,
    FIRST_STRING_NAME = FIRST_ENDPOINT_NAME + ENDPOINTS,
    FIRST_GIVEN_NAME = FIRST_STRING_NAME + STRINGS,
    NAMES = FIRST_GIVEN_NAME + MOST_ACTIONS * PLACES,
};

// In groups, by what they act on.
enum verb {
    NEW_CONTINUATION,
    NEW_ENDPOINT,
    NEW_CLEANUPS,
    NEW_STRING,
    RUN,
    MISUSE, // not a statement: see misuse.h

    LOAD,
    ABORT,
    SKIP,
    FREE_CONTINUATION,
    CHECK_CONTINUATION,

    PROGRAM,
    SEND,
    FORGE,
    READ,
    WRITE,
    CHECK_CAPABILITY,
    RECEIVE,
    FREE_ENDPOINT,
    HOLDS,
    FREE_STRING,
};

struct step {
    enum verb verb;
    unsigned number;  // among the actions, which are the steps other than checks
    unsigned subject; // a continuation's number, or a name
    uint32_t amount;  // a capacity, versions, the bit to forge, or the size of `text`
    uint32_t manner;  // which of the calls that mean the same to use; for PROGRAM, whose await it is
    uint64_t audit;   // if not 0, the program has one cleanup that sends this to AUDIT_ENDPOINT
    bool audit_is_finally;
    char text[MOST_TEXT];
    unsigned word_count, name_count, instruction_count;
    uint64_t words[UW_MESSAGE_WORDS];
    name names[MOST_TABLE]; // a message's capabilities, or a program's table
    uw_instruction instructions[MOST_INSTRUCTIONS];
};

// Nothing else is sent to it, and it is emptied after everything has been aborted.
enum { AUDIT_ENDPOINT = 0 };

static inline bool is_free(enum verb verb) {
    return verb == FREE_CONTINUATION || verb == FREE_ENDPOINT || verb == FREE_STRING;
}

static inline bool is_check(enum verb verb) {
    return verb == CHECK_CONTINUATION || verb == CHECK_CAPABILITY || verb == HOLDS;
}
