// What uw_platform_trace can report. The simulator draws it and checks firmware's rules
// against it; the real platforms ignore it.
#pragma once

// A `text` is a string literal, or NULL.
enum uw_trace_kind {
    UW_TRACE_START,           // value: whether the stub is minimal
    UW_TRACE_OPEN,            // subject: a resource's handle; text: its kind
    UW_TRACE_CLOSE,           // subject: that handle
    UW_TRACE_SWEEP,           // subject: that handle, about to be closed at exit; value: whether it leaked
    UW_TRACE_ADD_HANDLER,     // subject: a uw_atexit_handle; value: the function
    UW_TRACE_REMOVE_HANDLER,  // subject: that handle
    UW_TRACE_RUN_HANDLER,     // subject: that handle; value: the function
    UW_TRACE_CALLBACK,        // subject: a source's handle; value: the function; text: its kind
    UW_TRACE_WAIT,            // a wait or a run has ended; value: its status; text: its kind
    UW_TRACE_BREAK,           // value: the handler, or 0
    UW_TRACE_EXIT,            // it is asked for; text: by what
    UW_TRACE_THREAD_STOP,     // the thread ends, because of an exit
    UW_TRACE_CLEANUP,         // value: the threads that did not stop
    UW_TRACE_ALLOCATE,        // subject: a block of the tracked heap; value: the caller's return address
    UW_TRACE_HEAP_LEFT,       // subject: blocks; value: bytes; text: what became of them
    UW_TRACE_REFUSE_SERVICES, // in a notify or off the boot core; text: what the program tried
    // subject: a continuation's handle; value: a uw_trace_step + 256 * a position in its stack;
    // text: the 16 bytes of the instruction there, as it lies on the stack, or NULL if the step is about none
    UW_TRACE_CONTINUATION,
};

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
