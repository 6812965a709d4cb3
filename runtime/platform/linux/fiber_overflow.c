// Tells a fiber's overflow from any other SIGSEGV, on a stack that is kept for the purpose.
#include "platform/linux/coroutine.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "platform/switch.h"

enum {
    SIGNAL_STACK_SIZE = 256 * 1024, // the program's own handler runs on it too
    SIGNAL_MAPPING_SIZE = UW_GUARD_SIZE + SIGNAL_STACK_SIZE,
    SIGNAL_FRAME_SIZE = 12 * 1024, // the most that the kernel pushes
    RED_ZONE = 512,                // how far below the stack pointer one instruction may write
};

static pthread_once_t install_once = PTHREAD_ONCE_INIT;
static struct sigaction previous;

static uintptr_t stack_pointer(const ucontext_t *context) {
#if defined __x86_64__
    return (uintptr_t)context->uc_mcontext.gregs[REG_RSP];
#elif defined __aarch64__
    return context->uc_mcontext.sp;
#else
    return context->uc_mcontext.__gregs[REG_SP];
#endif
}

static bool is_overflow(const struct uw_coroutine *coroutine, const siginfo_t *fault, uintptr_t pointer) {
    uintptr_t address = (uintptr_t)fault->si_addr, bottom = (uintptr_t)coroutine->bottom;
    if (fault->si_code <= 0) return false; // it was sent
    // So the kernel says that it had no room for another signal's frame.
    if (fault->si_code == SI_KERNEL)
        return pointer - (bottom - UW_GUARD_SIZE) < UW_GUARD_SIZE + SIGNAL_FRAME_SIZE;
    // A large frame can lie far below the guard, and fault anywhere in between.
    return address < bottom && address + RED_ZONE >= pointer;
}

// In the handler the signal is left pending until that returns, so that a core dump shows the fault.
static void take_default_action(void) {
    uw_linux_terminal_finish();
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    raise(SIGSEGV);
}

void uw_linux_die_of_overflow(const struct uw_coroutine *coroutine) {
    uw_report_overflow(coroutine->name, coroutine->requested_size);
    take_default_action();
    abort(); // the program has blocked the signal
}

static void pass_on(int number, siginfo_t *fault, void *context) {
    if (previous.sa_handler == SIG_IGN && fault->si_code <= 0) return;
    if (previous.sa_handler == SIG_DFL || previous.sa_handler == SIG_IGN ||
        uw_linux_is_terminal_guard(previous.sa_handler))
        take_default_action();
    else if (previous.sa_flags & SA_SIGINFO)
        previous.sa_sigaction(number, fault, context);
    else
        previous.sa_handler(number);
}

static void on_fault(int number, siginfo_t *fault, void *context) {
    const struct uw_coroutine *coroutine = uw_linux_running_coroutine();
    if (coroutine && is_overflow(coroutine, fault, stack_pointer(context))) {
        uw_report_overflow(coroutine->name, coroutine->requested_size);
        take_default_action();
    } else {
        pass_on(number, fault, context);
    }
}

// The mask and the flags stay as the handler before had asked for them.
static void install(void) {
    sigaction(SIGSEGV, NULL, &previous);
    struct sigaction action = previous;
    action.sa_sigaction = on_fault;
    action.sa_flags |= SA_SIGINFO | SA_ONSTACK;
    sigaction(SIGSEGV, &action, NULL);
}

// With no memory for a signal stack, an overflow still ends the program, though without the report.
void *uw_linux_watch_for_overflow(void) {
    pthread_once(&install_once, install);
    stack_t stack;
    if (sigaltstack(NULL, &stack) || !(stack.ss_flags & SS_DISABLE)) return NULL;
    char *mapping =
        mmap(NULL, SIGNAL_MAPPING_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (mapping == MAP_FAILED) return NULL;
    stack = (stack_t){.ss_sp = mapping + UW_GUARD_SIZE, .ss_size = SIGNAL_STACK_SIZE};
    if (!mprotect(stack.ss_sp, stack.ss_size, PROT_READ | PROT_WRITE)) sigaltstack(&stack, NULL);
    return mapping;
}

void uw_linux_stop_watching_for_overflow(void *signal_stack) {
    if (signal_stack && !sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL))
        munmap(signal_stack, SIGNAL_MAPPING_SIZE);
}
