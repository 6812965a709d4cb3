// The vocabulary that the simulator and the command share. One table yields each enum and its names.
#pragma once

#include <stdbool.h>

// "unsupported" is no finding: it ends the run with exit status 2.
#define FAILURE_KINDS(X) \
    X(FAILURE_NONE, "none") \
    X(FAILURE_ASSERTION, "assertion") \
    X(FAILURE_DATA_RACE, "data-race") \
    X(FAILURE_DEADLOCK, "deadlock") \
    X(FAILURE_LIVELOCK, "livelock") \
    X(FAILURE_USE_AFTER_FREE, "use-after-free") \
    X(FAILURE_DOUBLE_FREE, "double-free") \
    X(FAILURE_HEAP_OVERFLOW, "heap-overflow") \
    X(FAILURE_LEAK, "leak") \
    X(FAILURE_MISUSE, "misuse") \
    X(FAILURE_CRASH, "crash") \
    X(FAILURE_EXIT, "exit") \
    X(FAILURE_EXPECTATION, "expectation") \
    X(FAILURE_NONDETERMINISM, "nondeterminism") \
    X(FAILURE_UNSUPPORTED, "unsupported")

// What a thread does in one step. Scenarios name stop points by these words, so they never change.
// "network" is no step, but something that happens between them.
#define OP_KINDS(X) \
    X(OP_START, "start") \
    X(OP_END, "end") \
    X(OP_CREATE, "create") \
    X(OP_JOIN, "join") \
    X(OP_CANCEL, "cancel") \
    X(OP_EXIT, "exit") \
    X(OP_LOAD, "load") \
    X(OP_STORE, "store") \
    X(OP_UPDATE, "update") \
    X(OP_CAS, "cas") \
    X(OP_FENCE, "fence") \
    X(OP_READ, "read") \
    X(OP_WRITE, "write") \
    X(OP_ALLOCATE, "allocate") \
    X(OP_FREE, "free") \
    X(OP_LOCK, "lock") \
    X(OP_READ_LOCK, "read-lock") \
    X(OP_TRY, "try") \
    X(OP_UNLOCK, "unlock") \
    X(OP_WAIT, "wait") \
    X(OP_WAKE, "wake") \
    X(OP_SIGNAL, "signal") \
    X(OP_BROADCAST, "broadcast") \
    X(OP_POST, "post") \
    X(OP_TAKE, "take") \
    X(OP_BARRIER, "barrier") \
    X(OP_ONCE, "once") \
    X(OP_SLEEP, "sleep") \
    X(OP_CLOCK, "clock") \
    X(OP_YIELD, "yield") \
    X(OP_COMPUTE, "compute") \
    X(OP_PRINT, "print") \
    X(OP_CALL, "call") \
    X(OP_BREAK, "break") \
    X(OP_PROBE, "probe") \
    X(OP_FAULT, "fault") \
    X(OP_PARK, "park") \
    X(OP_POLL, "poll") \
    X(OP_LISTEN, "listen") \
    X(OP_ACCEPT, "accept") \
    X(OP_CONNECT, "connect") \
    X(OP_ESTABLISH, "establish") \
    X(OP_SEND, "send") \
    X(OP_RECEIVE, "receive") \
    X(OP_HALF_CLOSE, "half-close") \
    X(OP_CLOSE, "close") \
    X(OP_NETWORK, "network")

// Every choice but that of the next thread. Answer 0 is always the uneventful one. The network's come last.
#define CHOICE_KINDS(X) \
    X(CHOICE_STALE, "stale read") \
    X(CHOICE_PLACE, "reordered store") \
    X(CHOICE_WEAK_CAS, "spurious CAS failure") \
    X(CHOICE_SPURIOUS, "spurious wake-up") \
    X(CHOICE_WAITER, "choice of waiter") \
    X(CHOICE_TIMER, "timer drift") \
    X(CHOICE_FAULT, "fault") \
    X(CHOICE_BREAK, "break") \
    X(CHOICE_ALLOCATION, "failed allocation") \
    X(CHOICE_SPLIT, "split read") \
    X(CHOICE_SHORT, "short write") \
    X(CHOICE_MERGE, "merged write") \
    X(CHOICE_NOT_READY, "stale readiness") \
    X(CHOICE_SMALL_BUFFER, "small buffer") \
    X(CHOICE_REFUSAL, "refusal") \
    X(CHOICE_RESET, "reset") \
    X(CHOICE_LATENCY, "latency")

#define STRATEGY_KINDS(X) \
    X(STRATEGY_AUTO, "auto") \
    X(STRATEGY_RANDOM, "random") \
    X(STRATEGY_PCT, "pct") \
    X(STRATEGY_POS, "pos") \
    X(STRATEGY_URW, "urw") \
    X(STRATEGY_SITE, "site") \
    X(STRATEGY_EXHAUSTIVE, "exhaustive")

#define AS_ENUMERATOR(enumerator, name) enumerator,
enum failure_kind { FAILURE_KINDS(AS_ENUMERATOR) FAILURE_KIND_COUNT };
enum op_kind { OP_KINDS(AS_ENUMERATOR) OP_KIND_COUNT };
enum choice_kind { CHOICE_KINDS(AS_ENUMERATOR) CHOICE_KIND_COUNT };
enum strategy_kind { STRATEGY_KINDS(AS_ENUMERATOR) };

// Each list ends with NULL.
extern const char *const failure_names[];
extern const char *const op_names[];
extern const char *const choice_names[];
extern const char *const strategy_names[];

// The numbers that the compiler passes to the atomic hooks.
enum order { ORDER_RELAXED, ORDER_CONSUME, ORDER_ACQUIRE, ORDER_RELEASE, ORDER_ACQ_REL, ORDER_SEQ_CST };

static inline bool order_acquires(enum order order) {
    return order != ORDER_RELAXED && order != ORDER_RELEASE;
}

static inline bool order_releases(enum order order) {
    return order >= ORDER_RELEASE;
}

// The answers to CHOICE_TIMER. TIMER_OVERTAKES, offered for short timers only, holds every other
// thread still until the timer is due.
enum { TIMER_ON_TIME, TIMER_LATE_100US, TIMER_LATE_1MS, TIMER_LATE_2MS, TIMER_OVERTAKES };
