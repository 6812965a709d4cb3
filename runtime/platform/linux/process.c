// platform.h on Linux.
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "platform/platform.h"

static void (*break_callback)(void);
static void (*exit_callback)(void);
static _Thread_local bool inside_exit;

static void on_signal(int number) {
    (void)number;
    break_callback();
}

static void on_libc_exit(void) {
    inside_exit = true;
    exit_callback();
}

// A signal that the parent ignores, as a shell does for a background job, stays ignored. There is no
// SA_RESTART, so that a blocking call returns and the program reaches its next yield.
static void catch_signal(int number) {
    struct sigaction action;
    if (sigaction(number, NULL, &action) || action.sa_handler == SIG_IGN) return;
    action.sa_handler = on_signal;
    action.sa_flags = 0;
    sigemptyset(&action.sa_mask);
    sigaction(number, &action, NULL);
}

void uw_platform_start(void (*on_break)(void), void (*on_exit)(void)) {
    break_callback = on_break;
    exit_callback = on_exit;
    catch_signal(SIGINT);
    catch_signal(SIGTERM);
    if (atexit(on_libc_exit)) abort(); // C guarantees room for 32, and main has not begun
}

void uw_platform_exit(int status, bool interrupted) {
    (void)interrupted;
    if (!inside_exit) exit(status);
    fflush(NULL); // a second call to exit would be undefined
    _exit(status);
}

void *uw_platform_allocate(size_t size) {
    return malloc(size);
}

void uw_platform_free(void *memory) {
    free(memory);
}

uintptr_t uw_platform_thread_id(void) {
    return (uintptr_t)pthread_self();
}

void uw_platform_relax(void) {
    sched_yield();
}

void uw_platform_halt_thread(void) {
    for (;;) pause();
}
