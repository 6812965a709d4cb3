// What the trace stream has said of each machine, and of the op that was last at each address. The entries
// for fibers, tasks and mutexes are in fibers.h.
#pragma once

#include <unweave/op.h>

#include "core/state.h"

enum { LEDGER_NAME_SIZE = 56 };

struct ledger_entry {
    uint64_t key;
    struct ledger_entry *next;
};

// Where a thread did something. Only a traced schedule keeps more of the stack than its top.
struct deed {
    uint32_t thread;
    struct backtrace stack;
};

struct machine_entry {
    struct ledger_entry entry; // by handle
    struct machine_entry *parent, *older;
    uint64_t loop;
    uint32_t children, ops; // that it has to outlive; an op counts for its source and for its holder
    bool is_app, is_platform, is_ticking, has_gone;
    char name[LEDGER_NAME_SIZE]; // as a report gives it
    struct deed made;
    struct uw_trace_event making;
};

enum op_stage { STAGE_SENT, STAGE_HELD, STAGE_COMPLETE, STAGE_FINISHED };

// A message on its way to a queue: whom it is from, and when it was sent.
struct postmark {
    uint64_t sender, number;
};

struct op_entry {
    struct ledger_entry entry;      // by address
    struct op_entry *newer, *older; // among those pending
    uint64_t id, parent_id, submitted_at_step;
    struct machine_entry *source, *holder; // NULL for the timers
    struct machine_entry *completer;       // the last to call for that, perhaps for an earlier op here
    struct guarded_frame *frame;           // that it lies in, if it is on a stack
    uint32_t block_origin;                 // of the heap block that it lies in
    enum op_stage stage;
    bool is_cancelled, has_heard_cancel, must_notify;
    uint64_t notifications_sent, notifications_taken;
    struct postmark postmarks[UW_COMPLETIONS + 1];
    char name[LEDGER_NAME_SIZE];
    struct deed submitted, taken, completed;
};

struct ledger {
    struct op_entry *newest_pending;
    struct machine_entry *newest_machine;
    struct fiber_entry *newest_fiber;
    struct task_entry *newest_task;
    uint64_t fiber_work, fiber_work_ns; // counts all that fibers do but yield in vain; and when it last rose
    uint32_t fiber_count;
    uint64_t pending_count;
    bool is_exiting;
    bool is_aborted; // by a break that had no handler, which leaves ops as they are
};

extern struct ledger ledger;

void ledger_reset(void);

// The `add` calls return the entry that is there, or else a zeroed one.
struct machine_entry *ledger_machine(uint64_t handle);
struct machine_entry *ledger_add_machine(uint64_t handle);
struct op_entry *ledger_op(uintptr_t address);
struct op_entry *ledger_add_op(uintptr_t address);
struct fiber_entry *ledger_fiber(uint64_t handle);
struct fiber_entry *ledger_add_fiber(uint64_t handle);
struct task_entry *ledger_task(uint64_t handle);
struct task_entry *ledger_add_task(uint64_t handle);
struct holder_entry *ledger_holder(uintptr_t mutex);
struct holder_entry *ledger_add_holder(uintptr_t mutex);

// The number of the last message that `receiver` took from that queue and sender.
uint64_t *ledger_last_taken(uint64_t receiver, uw_queue queue, uint64_t sender);

void ledger_set_pending(struct op_entry *op, bool is_pending);
void ledger_note_deed(struct deed *deed);

// ---- op_memory.c

void op_memory_reset(void);
void op_memory_guard(struct op_entry *op);
void op_memory_release(struct op_entry *op);
void op_memory_check_frames(void);

// ---- op_blame.c

// Writes a name as reports give it: the program's own, or else `fallback`.
void blame_name(char name[LEDGER_NAME_SIZE], const char *given, const char *fallback);

// Where a pending op has got to, as a clause.
const char *blame_whereabouts(const struct op_entry *op);

// The pending op that the others are likeliest to be waiting for, among those of step `since` or before.
const struct op_entry *blame_choose(uint64_t since);

// These fail the schedule. The message goes on from the name of the op and of its submitter, or from that of
// the machine. `action` is what the current thread is doing; if NULL, the first party is the submit.
_Noreturn void blame_op(enum failure_kind kind, const struct op_entry *op, const char *action,
                        const char *format, ...) __attribute__((format(printf, 4, 5)));
_Noreturn void blame_machine(enum failure_kind kind, const struct machine_entry *machine, const char *action,
                             const char *fault);
