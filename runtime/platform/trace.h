// The one trace stream. The simulator always listens, to draw it and to check it; a real platform only
// while it records.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

// An event is a kind, a subject, a value and a detail. A `text` is a detail that is a string, or NULL; it
// need not outlast the call.
enum uw_trace_kind {
    UW_TRACE_START,          // value: whether the stub is minimal
    UW_TRACE_OPEN,           // subject: a resource's handle; text: its kind
    UW_TRACE_CLOSE,          // subject: that handle
    UW_TRACE_SWEEP,          // subject: that handle, about to be closed at exit; value: whether it leaked
    UW_TRACE_ADD_HANDLER,    // subject: a uw_atexit_handle; value: the function
    UW_TRACE_REMOVE_HANDLER, // subject: that handle
    UW_TRACE_RUN_HANDLER,    // subject: that handle; value: the function
    UW_TRACE_CALLBACK,       // subject: a source's handle; value: the function; text: its kind
    UW_TRACE_WAIT,           // a wait or a run has ended; value: its status; text: its kind
    UW_TRACE_BREAK,          // value: the handler, or 0
    UW_TRACE_EXIT,           // it is asked for; text: by what
    UW_TRACE_THREAD_STOP,    // the thread ends, because of an exit
    UW_TRACE_CLEANUP,        // value: the threads that did not stop
    UW_TRACE_HEAP_LEFT,      // subject: blocks; value: bytes; text: what became of them

    // What a scenario did.
    UW_TRACE_BREAK_SENT,
    UW_TRACE_KEYS_SENT, // value: how many
    UW_TRACE_INSTALLED, // value: the first word of the protocol's GUID
    UW_TRACE_NO_MEMORY,

    // subject: a continuation's handle; value: a uw_trace_step + 256 * a position in its stack;
    // detail: the 16 bytes of the instruction there, as it lies on the stack, or NULL if the step is about
    // none
    UW_TRACE_CONTINUATION,
    UW_TRACE_WAKE, // subject: the source, task, machine or fiber that is to run

    // The subject is a task.
    UW_TRACE_SPAWN,    // value: its loop; text: its type's name
    UW_TRACE_POLL,     // text: likewise
    UW_TRACE_TASK_END, // value: its result

    // The subject is a fiber. Each but the first is on its worker's thread.
    UW_TRACE_FIBER_SPAWN, // value: the fiber that spawns it, or 0; text: its name
    UW_TRACE_FIBER_RUN,   // just before the switch to it; value: the worker's number; text: its name
    // Just before it switches away. value: the handle or address of what it waits for, or 0; text: that, in
    // a literal such as "to receive", or NULL if it only yields or moves
    UW_TRACE_FIBER_WAIT,
    UW_TRACE_FIBER_END, // its function has returned

    // The subject is a machine.
    UW_TRACE_APP,      // it is made; value: its loop; text: its name
    UW_TRACE_PLATFORM, // likewise
    UW_TRACE_CHILD,    // likewise, but value: its parent
    UW_TRACE_TICK,
    UW_TRACE_TICK_END,
    UW_TRACE_MACHINE_CLOSING,
    UW_TRACE_MACHINE_GONE,

    // The subject is the machine that acts, and the detail a uw_op.
    UW_TRACE_OP_SUBMIT,   // value: its destination, or 0 for the default
    UW_TRACE_OP_ROUTE,    // one hop; value: the machine that it goes to, or 0 for the loop's timers
    UW_TRACE_OP_TAKE,     // value: a uw_queue. Taking the completion is the last that happens to an op.
    UW_TRACE_OP_CANCEL,   // by its source, or by a holder that is closing; only the first is traced
    UW_TRACE_OP_DOORBELL, // value: whether it merged with an earlier ring
    UW_TRACE_OP_COMPLETE, // value: its status. The subject is 0 for the timers.

    // The subject is a deque, and the value a position in it. A steal takes what the last push there left.
    UW_TRACE_PUSH,
    UW_TRACE_STEAL,

    UW_TRACE_GAP, // only in a recording or a file; value: how many events are missing here

    // Each kind above has a row in trace_format.c.
    UW_TRACE_KEPT_KINDS,

    // Only for the simulator's checks.
    UW_TRACE_ALLOCATE,        // subject: a block; value: the caller's return address
    UW_TRACE_REFUSE_SERVICES, // in a notify or off the boot core; text: what the program tried
    UW_TRACE_FIBER_YIELD,     // subject: a fiber, which may be spinning; value: its worker's next deadline
    // Someone waits for a mutex, or is handed it. subject: its address; value: the fiber that holds it, or
    // UW_TRACE_THREAD_BIT + that thread's uw_thread
    UW_TRACE_MUTEX_HOLDER,
    UW_TRACE_WRONG_THREAD, // subject: a machine; detail: the op that the call is about, or NULL
    // A call is about to touch an op, which may be anything. subject: the machine; value: the kind of event
    // that it asks for; detail: the op, or NULL for a take
    UW_TRACE_USE_OP,
    UW_TRACE_OP_IS_BUSY, // only as that value: a submit finds the op pending
};

#define UW_TRACE_THREAD_BIT (UINT64_C(1) << 63)

enum uw_trace_step {
    UW_STEP_PUSH,
    UW_STEP_EXECUTE,     // it is popped, having done whatever it does
    UW_STEP_UNDELIVERED, // the same, for a message that its target did not take
    UW_STEP_BLOCK,       // a Send joins its endpoint's queue
    UW_STEP_WAIT,        // execution stops at an await
    UW_STEP_RECEIVE,     // a message reaches an await, which is given as it was before
    // A truncation begins, or is extended, and the position is the new depth. These are about no instruction.
    UW_STEP_CUT_BY_REPLY,
    UW_STEP_CUT_BY_PROGRAM,
    UW_STEP_CUT_BY_ABORT,
    // Truncation pops it.
    UW_STEP_DROP,
    UW_STEP_CLEAN_UP,            // and its message is sent
    UW_STEP_CLEAN_UP_UNDELIVERED // and its target did not take the message
};

// Safe anywhere, under the lock too. The runtime calls it through the two macros below, which evaluate their
// arguments only if someone listens.
void uw_platform_trace(enum uw_trace_kind kind, uint64_t subject, uint64_t value, const void *detail);

// In the simulator, a look at a flag would be a step of the schedule.
#ifdef __UNWEAVE__
#define uw_trace(...) uw_platform_trace(__VA_ARGS__)
#define uw_trace_for_checks(...) uw_platform_trace(__VA_ARGS__)
#else
extern atomic_bool uw_trace_is_on;
#define uw_trace(...) \
    (__builtin_expect(atomic_load_explicit(&uw_trace_is_on, memory_order_relaxed), 0) \
         ? uw_platform_trace(__VA_ARGS__) \
         : (void)0)
#define uw_trace_for_checks(...) (0 ? uw_platform_trace(__VA_ARGS__) : (void)0)
#endif
