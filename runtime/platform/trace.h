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
};
