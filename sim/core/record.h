// What a worker records of one schedule: its failure and, when asked, its steps. Addresses stay raw
// here, and the command turns them into lines and names. Programs are linked at a fixed low
// address, so a code address fits 32 bits.
#pragma once

#include <stdint.h>

#include "core/kinds.h"

#pragma GCC visibility push(default)
#include "runtime/platform/trace.h"
#pragma GCC visibility pop
#include "runtime/platform/trace_event.h"

enum {
    BACKTRACE_DEPTH = 32,
    EVENT_DEPTH = 20,
    NOTE_DEPTH = 14,
    MAX_NOTES = 1 << 18,
    MAX_EARLY_NOTES = 1 << 18,
    MAX_PARTIES = 48,
    MAX_EVENTS = 1 << 17,
    MAX_TRACED_THREADS = 1 << 16,
    MAX_TRACED_FIBERS = 1 << 18,
    MAX_OUTPUT = 1 << 20,
    THREAD_NAME_SIZE = 32,
    // A trace holds this many steps from each end of its schedule.
    TRACE_WINDOW = 20000,
};

#define NO_THREAD UINT32_MAX
#define NETWORK_THREAD (UINT32_MAX - 1) // whose an OP_NETWORK event is

// Return addresses, innermost first. An exact address is stored plus one, so that all read alike.
struct backtrace {
    uint32_t depth;
    uint32_t pcs[BACKTRACE_DEPTH];
    uint32_t fiber; // whose stack it is. Fibers are numbered from 1 as they are spawned, and 0 is none.
};

enum region {
    REGION_NONE,
    REGION_GLOBAL,
    REGION_HEAP,
    REGION_STACK,
    REGION_THREAD_LOCAL,
    REGION_HOST,
    REGION_FIBER, // this and the next are what a fiber waits for, and have a handle as their base and no
                  // address
    REGION_RESOURCE,
};

// An address, with what is needed to name it once the schedule is over.
struct place {
    uint64_t address;
    uint64_t base;   // of the heap block or thread-local; on a stack, the frame pointer
    uint64_t size;   // of the heap block
    uint32_t origin; // the allocating call, the frame's code, or the thread-local's descriptor
    uint32_t owner;  // the thread whose stack it is
    uint32_t region;
    uint32_t fiber; // or the fiber
};

// One thread's part in a failure. In `action`, {} stands for the place and {t} for `other`.
struct party {
    uint32_t thread;
    uint32_t other;
    uint32_t other_pc;    // where `other` took what this thread waits for
    uint32_t other_fiber; // if not 0, it stands in for `other`
    uint32_t more_alike;  // further fibers with this stack, which have no party
    bool other_has_ended;
    bool is_off_thread; // it is about the stack's fiber alone, and `thread` is only the last to have had that
    char action[82];
    struct place place;
    struct backtrace stack;
};

// In `message`, {} stands for the place. The first party's stack gives the location.
struct failure {
    uint32_t kind;
    uint32_t party_count;
    uint32_t parties_left_out;
    uint32_t fatal;       // the worker cannot be trusted with another schedule
    uint64_t key;         // equal for failures that are the same bug
    uint64_t op, machine; // the op's id and the machine's handle that it is about, or 0
    bool quotes_names;    // of fibers or tasks, so that a {} stands for nothing unless there is a place
    char message[400];
    struct place place;
    struct party parties[MAX_PARTIES];
};

enum event_flag {
    EVENT_WAITS = 1,      // the thread reached this operation and could not go on
    EVENT_FAILED = 2,     // a try or a compare-and-swap that did not succeed
    EVENT_STALE = 4,      // read an older store than the newest
    EVENT_EARLY = 8,      // stored before the newest in the modification order
    EVENT_SPURIOUS = 16,  // a wake-up or failure with no cause
    EVENT_TIMEOUT = 32,   // a wait that its deadline ended
    EVENT_PREEMPTED = 64, // the thread before this one could have gone on
    EVENT_STDERR = 128,
    EVENT_BREAK_FOLLOWS = 256, // the strategy sent the break in this step
};

struct event {
    uint64_t step;
    uint64_t time_ns;
    uint64_t value;  // what was read or stored; a duration; an offset into the output
    uint64_t result; // what an update left; the length of the output
    struct place place;
    uint32_t thread;
    uint32_t fiber;     // that the thread is running
    uint32_t other;     // the thread created, joined or waited for
    uint32_t cause;     // 1 + the event that this one read from or was woken by, or 0
    uint32_t missed_pc; // with EVENT_STALE or EVENT_EARLY: where the newest store was made
    uint32_t pcs[EVENT_DEPTH];
    uint32_t size;
    uint8_t op, order;
    uint16_t flags;
    // In a call on a socket `value` is the connection's number, `result` the bytes moved and `size` those
    // offered.
    uint32_t faults; // a bit for each choice_kind that was not answered 0
    uint16_t port;   // that is listened on or connected to
    uint8_t status;
};

// An event of the runtime's trace stream, and where it happened.
struct note {
    struct uw_trace_event event;
    uint32_t events_before; // which places it among the steps
    uint32_t pcs[NOTE_DEPTH];
    uint32_t fiber;      // that it is about
    struct place object; // that the fiber waits for
};

struct traced_thread {
    uint32_t start; // the function that it runs
    uint32_t parent;
    char name[THREAD_NAME_SIZE]; // what the program called it, if anything
};

struct captured {
    uint64_t length; // all that was written; the first MAX_OUTPUT bytes are kept
    char text[MAX_OUTPUT];
};

struct trace {
    uint32_t event_count;
    uint32_t thread_count, fiber_count;
    // `notes` is a ring. Of those that leave it, the lifecycle and the making of machines go to
    // `early_notes`.
    uint64_t note_count; // of the whole schedule
    uint32_t early_note_count;
    uint32_t lacks_lifecycle; // there was no room there for some
    struct note notes[MAX_NOTES], early_notes[MAX_EARLY_NOTES];
    struct traced_thread threads[MAX_TRACED_THREADS];
    char fiber_names[MAX_TRACED_FIBERS][UW_TRACE_TEXT_SIZE];
    struct event events[MAX_EVENTS];
};

// How a schedule ended.
struct outcome {
    uint64_t digest;
    uint64_t steps;
    uint64_t time_ns;
    int32_t exit_status;
    uint32_t is_redundant; // the exhaustive search stopped it, since other schedules cover the rest
    struct failure failure;
};
