// What loops, events, tokens and arenas have in common.
//
// Each is named by a handle: a small value that is copied freely and never reused. The zeroed handle
// names nothing. A `_new` call returns that when it fails, so test `.id`. A call on a handle that names
// nothing returns UW_STALE_HANDLE; `_free` also prints a warning, unless the handle is zeroed.
//
// Whatever is still open at exit is closed, newest first, with a warning that says where it was made.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Where something was made. Each macro that passes UW_HERE has an `_at` function behind it, so that a
// wrapper can pass on its own caller's place. `file` has to last as long as the program.
typedef struct uw_origin {
    const char *file;
    int line;
    bool is_release; // compiled with NDEBUG
} uw_origin;

#ifdef NDEBUG
#define UW_HERE ((uw_origin){__FILE__, __LINE__, true})
#else
#define UW_HERE ((uw_origin){__FILE__, __LINE__, false})
#endif

// Declares a variable whose resource is freed when it goes out of scope. Zero it to keep the resource.
// An exit leaves no scope, so then the sweep closes it.
//
//   UW_SCOPED(uw_event) done = uw_event_new();
//
// Names that end in an underscore are private.
#define UW_SCOPED(type) __attribute__((cleanup(type##_leave_scope_), unused)) type

// How many resources are open, the default loop included. Safe anywhere.
size_t uw_resource_count(void);
