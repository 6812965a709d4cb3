// What the trace stream has said of each fiber and task, and the checks and reports that follow from that.
#pragma once

#include "platform/ledger.h"

enum fiber_stage { FIBER_READY, FIBER_RUNNING, FIBER_WAITING, FIBER_ENDED };

// A handle serves one fiber after another, and so does its entry.
struct fiber_entry {
    struct ledger_entry entry; // by handle
    struct fiber_entry *older;
    uint32_t number; // from 1, in order of spawning; 0 if there has been none
    enum fiber_stage stage;
    uint32_t slot;   // of its stack, or 0 before it first runs
    uint32_t thread; // the id of the last to run it, or else of the one that spawned it
    uint64_t worker;
    bool has_moved; // its latest run is on another worker than the one before
    uint64_t ran_at_step;
    const char *words; // what it waits for
    uint64_t object;
    struct vain_yields {
        uint64_t since;
        uint32_t count;
    } unstirred, undisturbed; // see yields.c
    char name[UW_TRACE_TEXT_SIZE];
    struct deed spawned;
};

struct task_entry {
    struct ledger_entry entry; // by handle
    struct task_entry *older;
    bool is_pending;
    char name[UW_TRACE_TEXT_SIZE];
    struct deed spawned;
};

struct holder_entry {
    struct ledger_entry entry; // by the mutex's address
    uint32_t fiber, thread;    // a number or else 0, and an id or else NO_THREAD
    uint64_t handle;
};

// ---- fiber_rules.c

void fibers_check_event(enum uw_trace_kind kind, uint64_t subject, uint64_t value, const void *detail);

// The current thread is about to switch to this stack.
void fibers_note_switch(uint32_t slot);

// ---- fiber_blame.c

// What a FIBER_WAIT's words and value are about; REGION_NONE if nothing.
struct place fibers_object(const char *words, uint64_t object);

// How many have yet to end, and are on no thread.
uint32_t fibers_waiting(void);

// Each adds to a failure that has begun. The first names those fibers, but for any that ran after step
// `since`.
void fibers_explain_waits(uint64_t since);
void fibers_explain_runs(uint64_t since); // and this names the rest
void tasks_explain_stall(void);

// ---- yields.c

// Something is woken, or a fiber does more than to yield in vain.
void yields_note_work(void);

// The current thread's fiber yields. `deadline_ns` is its worker's next.
void yields_step(struct fiber_entry *fiber, uint64_t deadline_ns);
