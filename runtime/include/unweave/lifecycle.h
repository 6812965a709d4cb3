// How a program starts and ends. A return from main, exit(), uw_exit() and a break (Ctrl-C, SIGTERM) all
// run the same cleanup, exactly once, on the main thread:
//
//   1. the root token is cancelled, and other threads end at their next yield or wait;
//   2. uw_atexit handlers run, newest first, and then the offload pool stops;
//   3. resources left open are closed, newest first;
//   4. blocks left on the tracked heap are reported, or in a release build freed.
//
// The break is caught from before main, and acts at the next yield or wait. Code that does neither
// cannot be interrupted.
//
// In these headers "safe anywhere" means on any thread or core, and in an interrupt handler or a
// firmware notify. "Any thread" leaves out handlers and notifies.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <unweave/status.h>

// Write `UW_MINIMAL_ENTRY;` at file scope, once in a program, to start it with the minimal stub. The
// break is then left alone, uw_atexit refuses, and nothing is closed or freed for you at exit. A debug
// build still lists what was left.
#define UW_MINIMAL_ENTRY const bool uw_entry_is_minimal_ = true
extern const bool uw_entry_is_minimal_;

typedef struct uw_atexit_handle {
    uint64_t id;
} uw_atexit_handle;

// Registers `handler` to be called with `data` during cleanup, newest first. The caller keeps
// ownership of `data`. One registered during cleanup runs next. Any thread may call this.
// Zeroed if `handler` is NULL, there is no memory, or it could never run.
uw_atexit_handle uw_atexit(void (*handler)(void *data), void *data);

// Takes a handler back. Any thread may call this. Returns UW_STALE_HANDLE if it has already been
// removed or has begun to run.
uw_status uw_atexit_remove(uw_atexit_handle handle);

// Runs cleanup and exits. Called from a uw_atexit handler, it runs the remaining ones, and its status is
// the one used. Otherwise the first call's status stands. On another thread than main it ends that
// thread, as if cancelled, and main exits at its next yield or wait, or when it returns. Any thread.
_Noreturn void uw_exit(int status);

// Lets the runtime act. After a break that had no handler, the program exits here with status 1. On
// the main thread it also gives the default loop one turn, unless it is called from inside that loop
// or during cleanup. Call it in long loops. Safe anywhere; in a handler or a notify it does nothing.
void uw_yield(void);

// An exit will neither wait for the calling thread nor end it: stop it yourself, in a uw_atexit handler. Its
// waits return UW_CANCELLED once the root token is cancelled. Any thread but main, else UW_WRONG_CONTEXT.
uw_status uw_exempt_thread(void);

// From now on a break calls `handler` and does not exit. It still cancels the root token, so waits
// return UW_CANCELLED and the program can unwind. The handler interrupts other code, as a signal
// handler does, and may make only the calls that are safe anywhere. It is not called once an exit has
// begun. With several threads it may be running even after it is replaced, so `data` should be static.
// Safe anywhere. Returns UW_INVALID_ARGUMENT for NULL, and UW_UNSUPPORTED with the minimal stub.
uw_status uw_interrupt_install(void (*handler)(void *data), void *data);

// Makes later breaks exit again. Safe anywhere.
void uw_interrupt_default(void);

// Whether there has been a break. Once true it stays so. Safe anywhere.
bool uw_interrupted(void);

// Guards against a hang. If the main thread goes for `timeout_ns` without a yield, a turn of a loop or
// a wait, the program is stopped with no cleanup: by abort() on Linux, and by a reset on firmware.
// Main thread only, else UW_WRONG_CONTEXT. Returns UW_INVALID_ARGUMENT for 0, and UW_UNSUPPORTED or
// UW_NO_MEMORY if the platform has no timer to give.
uw_status uw_watchdog_enable(uint64_t timeout_ns);

// It starts disabled. Main thread only, else UW_WRONG_CONTEXT.
uw_status uw_watchdog_disable(void);
