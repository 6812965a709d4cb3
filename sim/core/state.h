// The running schedule. Simulated threads are stacks on one real thread, so nothing here is locked.
#pragma once

#include "core/channel.h"
#include "core/image.h"
#include "core/layout.h"
#include "core/random.h"
#include "memory/vector.h"

#define NEVER UINT64_MAX
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define HOT_PATH inline __attribute__((always_inline))
#define OUT_OF_LINE __attribute__((noinline)) // so that a hot caller saves no registers for it
#define EXPORTED __attribute__((visibility("default")))

struct crowd;
struct thread;
struct strategy;

// Something that threads wait for: a lock, a condition, another thread's end.
struct waitable {
    struct thread *waiters; // newest first
    struct crowd *crowds;   // NULL until there have been many; see crowd.h
    uint32_t holder;        // 1 + the id of the thread that keeps them waiting, or 0
    uint32_t holder_pc;
    uint32_t event; // 1 + the traced event that last released it, or 0
};

enum wait_flag {
    WAIT_CANCELLABLE = 1,   // pthread_cancel ends it
    WAIT_INTERRUPTIBLE = 2, // a break ends it, once its handler has run
    WAIT_EXCLUSIVE = 4,     // only the holder can end it, so a ring of such waits is a deadlock
    WAIT_ALIKE = 8, // can_proceed is the same for any waiter; all waits on a waitable have it, or none
};

struct wait {
    bool (*can_proceed)(const struct thread *thread); // NULL: only the deadline ends it
    struct waitable *on;
    uint64_t deadline_ns;
    unsigned flags;
    const char *action; // for a report; see struct party
};

// The step that a thread takes when it is next chosen.
struct operation {
    uintptr_t address;
    uint8_t kind;
    bool writes;
};

struct spin {
    uint64_t mark;     // a step that the thread may come back to
    uint64_t changes;  // sim.changes when it last did
    uint64_t since_ns; // when it first did
    bool sleeps;       // in its loop, so that time passes without being hurried
    uint32_t length, period, window;
    uint32_t repeats; // rounds in a row during which nothing changed
};

enum thread_state {
    THREAD_RUNNABLE,
    THREAD_BLOCKED, // or passed over in a crowd, so a verdict has to ask thread_must_wait
    THREAD_ENDED,
    THREAD_GONE, // ended, and joined or detached: the slot is free
};

struct thread {
    void *stack_pointer;
    uintptr_t frame; // the program's frame pointer and return address at its last call to us
    uint32_t pc;
    uint32_t id;    // in order of creation; main is 0
    uint32_t slot;  // its stack and its entry in vector clocks; from 1, reused after a join
    uint32_t epoch; // that entry of its own clock
    uint32_t index; // in sim.runnable
    uint32_t place_in_crowd;
    uint32_t start; // the function that it runs
    uint32_t steps;
    uint8_t state;
    bool interrupt_pending, cancel_pending, cancel_disabled, timed_out;
    bool has_read_loosely;    // from another thread, without synchronising
    bool in_notify;           // running the break's handler
    bool is_stuck;            // blocked, in an endless loop that has no hook
    uint32_t fruitless_turns; // given to others from such a loop
    uint32_t stack_slot;      // of the stack that it is on: its own, or a coroutine
    uint64_t changes_at_turn;
    int saved_errno;
    bool is_resting;     // at a yield of a fiber that spins
    bool has_read_stale; // since spin_watch
    struct operation op;
    uint64_t operands; // a hash of the values given to its latest atomic write
    const struct wait *wait;
    struct thread *next_waiter, **waiter_link;
    uint64_t stamp;       // see memory/stamp.h
    uint64_t last_atomic; // the address, size and kind of the last to be checked for races in this epoch
    struct spin spin;
    struct vector clock;    // what happens before its next step
    struct vector released; // its clock at its last release fence
    struct vector observed; // what its next acquire fence adds to its clock
    struct waitable end;
    uint64_t priority; // the strategy's to use; starts at 0
    void (*body)(void);
};

struct sim {
    struct thread *current;
    uint64_t digest;
    uint64_t steps;
    uint64_t spent; // against max_steps; long computation and output count too
    uint64_t now_ns, creep_ns;
    uint64_t idle_ns;          // of now_ns, what passed while every thread waited
    uint64_t patient_until_ns; // if not 0, time is never hurried, and the schedule stops on reaching this
    bool hurried;              // time has run faster than the steps account for
    uint64_t grace_ends_ns;    // if not 0, an exit waits for threads until then, though it may read no clock
    uint64_t next_deadline_ns;
    uint64_t fiber_runs;        // switches to a fiber
    uint64_t next_review;       // the value of `spent` at which the pace and the limit are checked
    uint64_t changes;           // counts what could end another thread's spin
    uint64_t parked_changes;    // its value when a spinner last gave way
    uint64_t stamps;            // ever given out, in any schedule
    uint32_t accesses_left;     // plain accesses until one is made a step
    uint32_t accesses_per_step; // what that starts from
    uint32_t ready_count, runnable_count;
    uint32_t slot_count;   // 1 + the highest slot used
    uint32_t thread_count; // ever created
    uint32_t unjoined;     // threads whose end no other thread has synchronised with
    bool checks_races, weak_memory, races_allowed, tracing;
    bool keeps_old_stores; // some thread may yet read one
    bool is_observed;      // by a trace, or by on_touch
    bool guards_ops;       // some are pending, so each write and free is checked against them
    bool debugged;
    bool asks_always;  // the strategy sees even a choice of one store, so that a pin can check it
    bool offers_break; // each step asks whether the break comes now
    bool uses_time, uses_entropy, uses_fenv;
    uint64_t seed;
    struct event *event; // the traced event of this step, or NULL
    const struct strategy *strategy;
    void (*on_touch)(uintptr_t address, uint64_t size, bool writes); // sees what each step depends on
    void (*on_race)(uint32_t pc, uint32_t earlier_pc);               // if set, races do not fail
    struct channel *channel;
    // Moves while one call passes over much memory, which is not the program's hang. Only where a loop of
    // such calls would meet the step limit.
    volatile uint64_t labour;
    struct crowd *open_crowds; // each that has threads passed over, and perhaps some that no longer do
    // Those that can take a step. The first ready_count are not spinning.
    struct thread *runnable[MAX_THREADS];
    struct thread threads[MAX_THREADS + 1];
};

extern struct sim sim;

// Starts every function that the program calls. A caller outside the program (a destructor that is
// `free` itself, say) leaves the last place in the program standing.
#define ENTER() enter_from((uintptr_t)__builtin_return_address(0), __builtin_frame_address(0))

static inline void enter_from(uintptr_t pc, const uintptr_t *frame) {
    if (UNLIKELY(pc >= image.code_end)) return;
    sim.current->pc = (uint32_t)pc;
    sim.current->frame = *frame;
}

static inline uint64_t hash_text(uint64_t hash, const char *text) {
    for (; *text; text++) hash = hash_add(hash, (uint8_t)*text);
    return hash;
}

static inline void digest_add(uint64_t value) {
    sim.digest = hash_add(sim.digest, value);
}

// For a value or address of the program's, which may point into the host.
static inline void digest_add_value(uint64_t value) {
    digest_add(looks_like_host_address(value) ? 0 : value);
}

// Says that this step's result depends on its order with other steps that touch `address`.
static inline void touch(uintptr_t address, bool writes) {
    if (UNLIKELY(sim.on_touch)) sim.on_touch(address, 1, writes);
}

// Shared state that is not in the program's memory, as addresses in the page that is never mapped.
enum {
    SHARED_OUTPUT = 16,
    SHARED_LIBC = 32,
    SHARED_SEQ_CST = 48,
    SHARED_FILES = 64,
    SHARED_THREADS = 80,
    SHARED_RUNTIME = 96
};

// Likewise for whether a thread's stack is alive, and for whether it has ended or been cancelled.
static inline uintptr_t stack_address(uint32_t slot) {
    return stack_end(slot) - 2;
}

static inline uintptr_t thread_address(const struct thread *thread) {
    return stack_end(thread->slot) - 1;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a name to declare
#define FOR_EACH_THREAD(each) \
    for (struct thread *each = &sim.threads[1]; each < &sim.threads[sim.slot_count]; each++)
// NOLINTEND(bugprone-macro-parentheses)
