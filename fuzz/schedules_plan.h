// What schedules_program.c is to do, as a file of words: whether the loop turns while the threads run, and
// then a line of actions for each thread.
#pragma once

#define PLAN_FILE "/schedules.plan"

enum { THREADS = 3, ACTIONS_EACH = 6, PLAN_SIZE = 1 + THREADS * ACTIONS_EACH };

static const char *const loop_words[] = {"turning", "frozen"};

#define ACTIONS(X) \
    X(REST, "rest") \
    X(REPLY, "reply") \
    X(PROGRAM, "program") \
    X(NEST, "nest") \
    X(SWAP, "swap") \
    X(RECEIVE, "receive") \
    X(TRY_RECEIVE, "try-receive") \
    X(FORWARD, "forward") \
    X(USE_STRINGS, "use-strings") \
    X(TRESPASS, "trespass") \
    X(SETTLE, "settle") \
    X(LOAD_FIRST, "load-first") \
    X(LOAD_SECOND, "load-second") \
    X(ABORT_FIRST, "abort-first") \
    X(ABORT_SECOND, "abort-second")

#define ACTION_ENUMERATOR(enumerator, word) enumerator,
#define ACTION_WORD(enumerator, word) word,
enum action { ACTIONS(ACTION_ENUMERATOR) ACTION_COUNT };
static const char *const action_words[] = {ACTIONS(ACTION_WORD)};
