#include "guest/system.h"

#include <limits.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "core/failure.h"
#include "core/scheduler.h"
#include "core/thread.h"
#include "guest/bind.h"
#include "guest/entropy.h"
#include "guest/malloc.h"
#include "guest/status.h"
#include "guest/threads.h"
#include "memory/access.h"

enum { PROCESSORS = 4, PROCESS_ID = 1000, USER_ID = 1000, OPEN_LIMIT = 1024, KERNEL_NAME_SIZE = 16 };

static long succeed(void) {
    return 0;
}

// Hints about speed, placement and forking, none of which a schedule can show.
PROVIDE(pthread_setaffinity_np, succeed);
PROVIDE(pthread_attr_setaffinity_np, succeed);
PROVIDE(pthread_setschedparam, succeed);
PROVIDE(pthread_setschedprio, succeed);
PROVIDE(pthread_setconcurrency, succeed);
PROVIDE(pthread_getconcurrency, succeed);
PROVIDE(sched_setaffinity, succeed);
PROVIDE(sched_setscheduler, succeed);
PROVIDE(sched_getscheduler, succeed);
PROVIDE(sched_setparam, succeed);
PROVIDE(setpriority, succeed);
PROVIDE(getpriority, succeed);
PROVIDE(nice, succeed);
PROVIDE(setrlimit, succeed);
PROVIDE(mlock, succeed);
PROVIDE(mlockall, succeed);
PROVIDE(munlock, succeed);
PROVIDE(munlockall, succeed);
PROVIDE(posix_madvise, succeed);
PROVIDE(posix_fadvise, succeed);
PROVIDE(malloc_trim, succeed);
PROVIDE(sigaltstack, succeed);
PROVIDE(umask, succeed);
PROVIDE(openlog, succeed);
PROVIDE(syslog, succeed);
PROVIDE(vsyslog, succeed);
PROVIDE(closelog, succeed);
PROVIDE(backtrace, succeed);
PROVIDE(backtrace_symbols, succeed);
PROVIDE(mprotect, succeed);
PROVIDE(backtrace_symbols_fd, succeed);
PROVIDE(__register_atfork, succeed);
PROVIDE(__cxa_finalize, succeed);

GUEST(int, mallopt, void) {
    return 1;
}

GUEST(int, getpid, void) {
    return PROCESS_ID;
}

GUEST(int, getppid, void) {
    return PROCESS_ID - 1;
}

GUEST(int, gettid, void) {
    return PROCESS_ID + (int)sim.current->id;
}

GUEST(int, getuid, void) {
    return USER_ID;
}
PROVIDE(geteuid, guest_getuid);
PROVIDE(getgid, guest_getuid);
PROVIDE(getegid, guest_getuid);

GUEST(int, get_nprocs, void) {
    return PROCESSORS;
}
PROVIDE(get_nprocs_conf, guest_get_nprocs);

int system_processor(void) {
    return (int)(sim.current->id % PROCESSORS);
}
PROVIDE(sched_getcpu, system_processor);

GUEST(int, sched_getaffinity, uintptr_t whose, size_t size, cpu_set_t *set) {
    (void)whose;
    CPU_ZERO_S(size, set);
    for (int i = 0; i < PROCESSORS; i++) CPU_SET_S(i, size, set);
    return 0;
}
PROVIDE(pthread_getaffinity_np, guest_sched_getaffinity);

GUEST(int, pthread_getschedparam, pthread_t handle, int *policy, struct sched_param *parameters) {
    (void)handle;
    *policy = SCHED_OTHER;
    parameters->sched_priority = 0;
    return 0;
}

GUEST(int, sched_getparam, pid_t whose, struct sched_param *parameters) {
    (void)whose;
    parameters->sched_priority = 0;
    return 0;
}

GUEST(void *, __sched_cpualloc, size_t count) {
    ENTER();
    return program_malloc(CPU_ALLOC_SIZE(count));
}

GUEST(void, __sched_cpufree, void *set) {
    ENTER();
    program_free(set);
}

GUEST(int, uname, struct utsname *names) {
    *names =
        (struct utsname){.sysname = "Linux", .nodename = "unweave", .release = "6.1.0", .machine = "x86_64"};
    return 0;
}

GUEST(int, pthread_getattr_np, pthread_t handle, pthread_attr_t *attributes) {
    ENTER();
    const struct thread *thread = threads_find(handle, "pthread_getattr_np");
    uintptr_t bottom = thread_stack_bottom(thread);
    pthread_attr_init(attributes);
    if (guest_of(thread)->detached) pthread_attr_setdetachstate(attributes, PTHREAD_CREATE_DETACHED);
    return pthread_attr_setstack(attributes, (void *)bottom, stack_end(thread->slot) - bottom);
}

// libc's default is the real limit on the stack.
GUEST(int, pthread_attr_getstacksize, const pthread_attr_t *attributes, size_t *size) {
    void *own_stack;
    pthread_attr_getstack(attributes, &own_stack, size);
    if (!*size) *size = STACK_DEFAULT;
    return 0;
}

GUEST(long, sysconf, int name) {
    switch (name) {
    case _SC_NPROCESSORS_CONF:
    case _SC_NPROCESSORS_ONLN: return PROCESSORS;
    case _SC_PHYS_PAGES:
    case _SC_AVPHYS_PAGES: return HEAP_LIMIT / PAGE_BYTES;
    case _SC_OPEN_MAX: return OPEN_LIMIT;
    case _SC_ARG_MAX: return STACK_DEFAULT / 4;
    case _SC_NGROUPS_MAX: return NGROUPS_MAX;
    case _SC_CHILD_MAX:
    case _SC_SIGQUEUE_MAX: return -1;
    case _SC_THREAD_STACK_MIN:
    case _SC_MINSIGSTKSZ:
    case _SC_SIGSTKSZ: return 16384;
    case _SC_LEVEL1_ICACHE_LINESIZE:
    case _SC_LEVEL1_DCACHE_LINESIZE: return 64;
    default: return name >= _SC_LEVEL1_ICACHE_SIZE && name <= _SC_LEVEL4_CACHE_LINESIZE ? 0 : sysconf(name);
    }
}
PROVIDE(__sysconf, guest_sysconf);

GUEST(int, gethostname, char *name, size_t size) {
    return through_errno(snprintf(name, size, "unweave") < (int)size ? 0 : ENAMETOOLONG);
}

GUEST(int, getrlimit, int resource, struct rlimit *limit) {
    rlim_t value = resource == RLIMIT_STACK    ? STACK_DEFAULT
                   : resource == RLIMIT_NOFILE ? OPEN_LIMIT
                                               : RLIM_INFINITY;
    *limit = (struct rlimit){value, value};
    return 0;
}

static void set_name(const struct thread *thread, const char *name) {
    snprintf(guest_of(thread)->name, KERNEL_NAME_SIZE, "%s", name);
    if (sim.tracing) trace_thread_named(thread, guest_of(thread)->name);
}

// Naming a detached thread that has already ended is common, and does no harm here.
GUEST(int, pthread_setname_np, pthread_t handle, const char *name) {
    ENTER();
    if (access_read_string(name, KERNEL_NAME_SIZE) == KERNEL_NAME_SIZE) return ERANGE;
    FOR_EACH_THREAD(thread) {
        if (threads_handle(thread) == handle) set_name(thread, name);
    }
    return 0;
}

GUEST(int, pthread_getname_np, pthread_t handle, char *name, size_t size) {
    ENTER();
    if (size < KERNEL_NAME_SIZE) return ERANGE;
    snprintf(name, size, "%s", guest_of(threads_find(handle, "pthread_getname_np"))->name);
    return 0;
}

GUEST(int, prctl, int option, char *name) {
    ENTER();
    if (option == PR_SET_NAME)
        set_name(sim.current, name);
    else if (option == PR_GET_NAME)
        memcpy(name, self()->name, KERNEL_NAME_SIZE);
    else if (option != PR_SET_TIMERSLACK && option != PR_SET_PDEATHSIG && option != PR_SET_DUMPABLE)
        refuse("the program calls prctl with option %d, which cannot be simulated", option);
    return 0;
}

GUEST(long, syscall, long number, void *buffer, size_t size) {
    ENTER();
    switch (number) {
    case SYS_gettid: return guest_gettid();
    case SYS_getpid: return PROCESS_ID;
    case SYS_sched_yield: step(OP_YIELD, 0, false); return 0;
    case SYS_getrandom: entropy_give(buffer, size); return (long)size;
    case SYS_futex: refuse("the program calls syscall(SYS_futex), which cannot be simulated");
    default: refuse("the program calls syscall(%ld), which cannot be simulated", number);
    }
}
