// The statements of a story that make one call each, and so become one step.
#pragma once

#include "scenario/parser.h"
#include "scenario/story_names.h"

#define STEP_VERBS \
    "continuation", "endpoint", "cleanups", "string", "load", "program", "run", "send", "receive", "abort", \
        "free", "check", "stack", "forge", "read", "write", "holds", "skip"

enum verb {
    VERB_CONTINUATION,
    VERB_ENDPOINT,
    VERB_CLEANUPS,
    VERB_STRING,
    VERB_LOAD,
    VERB_PROGRAM,
    VERB_RUN,
    VERB_SEND,
    VERB_RECEIVE,
    VERB_ABORT,
    VERB_FREE,
    VERB_CHECK,
    VERB_STACK,
    VERB_FORGE,
    VERB_READ,
    VERB_WRITE,
    VERB_HOLDS,
    VERB_SKIP,
    STEP_VERB_COUNT,
};

// Reads the rest of the parser's line from `cursor`, and its block if it takes one. Adds its C to `body`.
bool story_parse_step(struct parser *parser, struct names *names, enum verb verb, struct cursor *cursor,
                      GString *body);

// Calls `take` for each line of the block below the parser's line that has words and is not yet taken.
typedef bool take_line(struct cursor *cursor, void *context);
bool story_each_line(struct parser *parser, take_line *take, void *context);

// Passes over the block below, and complains if it has anything but comments.
bool story_takes_no_block(struct parser *parser);
