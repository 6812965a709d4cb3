// How a program ends. A return from main, exit(), uw_exit() and a break (Ctrl-C) all run the same
// cleanup, exactly once. A program that calls any of these has the break caught from before main.
#pragma once

#include <stdint.h>

#include <unweave/status.h>

// Names a registered handler. It is never reused, and 0 is never one.
typedef uint64_t uw_atexit_handle;

// Registers `handler` to be called with `data` during cleanup, newest first. The caller keeps
// ownership of `data`. One registered during cleanup runs next. Any thread may call this.
// Returns 0 if `handler` is NULL or there is no memory.
uw_atexit_handle uw_atexit(void (*handler)(void *data), void *data);

// Takes a handler back. Any thread may call this. Returns UW_STALE_HANDLE if it has already been
// removed or has begun to run.
uw_status uw_atexit_remove(uw_atexit_handle handle);

// Lets the runtime act: after a break, it runs cleanup and exits with status 1. Call it in long
// loops, from any thread. Once cleanup has begun it simply returns.
void uw_yield(void);

// Runs cleanup and exits. Called from a handler, it runs the remaining ones, and its status is the
// one used. Called while another thread is exiting, it waits for that to end the program.
_Noreturn void uw_exit(int status);
