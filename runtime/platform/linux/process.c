// The start and end of the process, its clock and its memory.
#include "platform/linux/linux.h"

#include <errno.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23 // Linux 5.14
#endif

enum { SMALLEST_POPULATED = 32 * 1024 }; // a smaller block is likely to lie in pages that are there already

// libc takes a handler off its list before it calls it, and ends the process as soon as the list is empty.
// Each of ours puts itself back, and the spares cover the threads that call exit before it has.
enum { EXIT_HANDLER_COPIES = 8 };

static const struct uw_platform_hooks no_hooks;
const struct uw_platform_hooks *uw_linux_hooks = &no_hooks;

static pid_t process_id;
static atomic_bool is_exiting, hook_has_begun, hook_has_returned;

static void on_fork(void) {
    process_id = getpid();
    uw_linux_become_main();
}

// This does not wait for uw_platform_start, which may never come.
__attribute__((constructor(101))) static void follow_forks(void) {
    if (!pthread_atfork(NULL, NULL, on_fork)) process_id = getpid();
}

pid_t uw_linux_process_id(void) {
    return process_id ? process_id : getpid();
}

// A recent glibc's exit waits for the lock of every stream, which a thread that is blocked reading one holds.
// Since we catch the break, not even Ctrl-C would end that.
static void pass_over_blocked_reader(void) {
    if (ftrylockfile(stdin))
        __fsetlocking(stdin, FSETLOCKING_BYCALLER);
    else
        funlockfile(stdin);
}

static void run_exit_hook(void) {
    atomic_store_explicit(&hook_has_begun, true, memory_order_relaxed);
    if (uw_linux_hooks->on_exit) uw_linux_hooks->on_exit();
    pass_over_blocked_reader();
    // Pairs with the acquire in on_libc_exit: a thread that skips the hook sees what it did.
    atomic_store_explicit(&hook_has_returned, true, memory_order_release);
}

static void on_libc_exit(void) {
    // Pairs with the release in run_exit_hook.
    if (atomic_load_explicit(&hook_has_returned, memory_order_acquire)) return;
    atomic_store_explicit(&is_exiting, true, memory_order_relaxed);
    (void)atexit(on_libc_exit); // if there is no room, a spare serves
    run_exit_hook();
}

void uw_platform_start(const struct uw_platform_hooks *hooks) {
    uw_linux_hooks = hooks;
    if (hooks->on_break) uw_linux_catch_break();
    for (int i = 0; i < EXIT_HANDLER_COPIES; i++)
        if (atexit(on_libc_exit)) abort(); // C guarantees room for 32, and main has not begun
}

static void flush_as_exit_does(void) {
#ifdef __GLIBC__
    pass_over_blocked_reader();
    fcloseall(); // its fflush(NULL) would wait for a thread that is blocked reading a stream
#else
    fflush(NULL);
#endif
}

void uw_platform_exit(int status, bool interrupted) {
    (void)interrupted;
    uw_linux_hold_cancellation();
    if (!atomic_exchange_explicit(&is_exiting, true, memory_order_relaxed)) exit(status);
    // A second call to exit would be undefined. The first may be in one of the program's own handlers still.
    if (!atomic_load_explicit(&hook_has_begun, memory_order_relaxed)) run_exit_hook();
    uw_linux_terminal_finish();
    flush_as_exit_does();
    _exit(status);
}

uint64_t uw_platform_now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * UW_SECOND + (uint64_t)now.tv_nsec;
}

// malloc need not align a small block to 16 bytes, nor give one for a size of 0.
void *uw_platform_allocate(size_t size) {
    void *memory;
    size_t alignment = size < UW_LARGE_PAGE_SIZE ? 16 : UW_LARGE_PAGE_SIZE;
    return size > PTRDIFF_MAX || posix_memalign(&memory, alignment, size ? size : 1) ? NULL : memory;
}

// A fault costs several times as much as the writing of its page. A kernel that lacks either kind of advice
// just takes the faults.
UW_PER_THREAD void uw_platform_will_fill(void *memory, size_t size) {
    if (size < SMALLEST_POPULATED) return;
    int saved_errno = errno;
    size_t into_page = (uintptr_t)memory % (size_t)sysconf(_SC_PAGESIZE);
    if (size >= UW_LARGE_PAGE_SIZE) madvise(memory, size, MADV_HUGEPAGE);
    madvise((char *)memory - into_page, into_page + size, MADV_POPULATE_WRITE);
    errno = saved_errno;
}

void uw_platform_free(void *memory) {
    free(memory);
}

void *uw_platform_system_table(void) {
    return NULL;
}

void *uw_platform_image(void) {
    return NULL;
}
