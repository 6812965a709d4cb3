#include "guest/signals.h"

#include <setjmp.h>
#include <string.h>

#include "core/failure.h"
#include "core/scheduler.h"
#include "guest/bind.h"
#include "guest/guest.h"
#include "guest/process.h"
#include "guest/status.h"
#include "guest/threads.h"
#include "memory/access.h"
#include "memory/order.h"
#include "platform/firmware.h"

#define BREAK_BIT (UINT64_C(1) << (SIGINT - 1))

static struct sigaction actions[NSIG];
static bool has_actions, break_is_held; // held: every thread blocks it
static struct waitable signal_waiters;
static struct vector installed_clock;

void signals_reset(void) {
    if (has_actions) memset(actions, 0, sizeof actions);
    has_actions = break_is_held = false;
    signal_waiters = (struct waitable){0};
    installed_clock = (struct vector){0};
}

void signals_send_break(void) {
    sim.changes++;
    FOR_EACH_THREAD(thread) {
        if (thread->id && is_firmware()) continue;
        if (thread->state >= THREAD_ENDED || guest_of(thread)->blocked_signals & BREAK_BIT) continue;
        if (actions[SIGINT].sa_handler == SIG_IGN) return;
        guest_of(thread)->takes_break = thread->interrupt_pending = true;
        thread_review(thread);
        return;
    }
    break_is_held = true;
    waiters_review(&signal_waiters);
}

static void set_mask(uint64_t mask) {
    self()->blocked_signals = mask;
    if (!break_is_held || mask & BREAK_BIT) return;
    break_is_held = false;
    signals_send_break();
}

static void run_break_handler(void) {
    struct thread *thread = sim.current;
    struct sigaction action = actions[SIGINT];
    uint32_t pc = thread->pc;
    uintptr_t frame = thread->frame;
    uint64_t mask = self()->blocked_signals;
    self()->mask_before_break = mask;
    if (!(action.sa_flags & SA_NODEFER)) self()->blocked_signals |= BREAK_BIT;
    if (action.sa_handler == SIG_DFL) process_end(128 + SIGINT);
    if (action.sa_flags & SA_RESETHAND) actions[SIGINT].sa_handler = SIG_DFL;
    acquire_from(&installed_clock);
    thread->in_notify = true;
    if (action.sa_handler != SIG_IGN) action.sa_sigaction(SIGINT, &(siginfo_t){.si_signo = SIGINT}, NULL);
    thread->in_notify = false;
    self()->break_restarts = action.sa_flags & SA_RESTART;
    set_mask(mask);
    thread->pc = pc;
    thread->frame = frame;
}

void guest_interrupt(void) {
    struct guest_thread *thread = self();
    sim.current->interrupt_pending = false;
    if (thread->cancel_is_asynchronous) cancellation_point();
    if (thread->takes_break && !thread->mask_depth) signals_take_break();
}

void signals_take_break(void) {
    struct guest_thread *thread = self();
    bool cas_is_weak = thread->cas_is_weak; // the handler must not take this mark
    thread->takes_break = thread->cas_is_weak = false;
    run_break_handler();
    thread->cas_is_weak = cas_is_weak;
}

static int install(int number, const struct sigaction *action, struct sigaction *old) {
    if (number < 1 || number >= NSIG || (action && (number == SIGKILL || number == SIGSTOP)))
        return through_errno(EINVAL);
    struct sigaction before = actions[number];
    if (action) {
        actions[number] = *action;
        has_actions = true;
        release_into(&installed_clock);
    }
    if (old) *old = before;
    return 0;
}
PROVIDE(sigaction, install);

void signals_catch_break(void (*handler)(void)) {
    install(SIGINT, &(struct sigaction){.sa_handler = handler ? (sighandler_t)handler : SIG_IGN}, NULL);
}

static sighandler_t install_handler(int number, sighandler_t handler, int flags) {
    struct sigaction action = {.sa_handler = handler, .sa_flags = flags}, old;
    return install(number, &action, &old) ? SIG_ERR : old.sa_handler;
}

GUEST(sighandler_t, signal, int number, sighandler_t handler) {
    return install_handler(number, handler, SA_RESTART);
}
PROVIDE(bsd_signal, guest_signal);

// What <signal.h> makes of signal in strict ISO or POSIX mode.
GUEST(sighandler_t, __sysv_signal, int number, sighandler_t handler) {
    return install_handler(number, handler, (int)(SA_RESETHAND | SA_NODEFER));
}

GUEST(int, siginterrupt, int number, int interrupts) {
    struct sigaction action;
    if (install(number, NULL, &action)) return -1;
    action.sa_flags = interrupts ? action.sa_flags & ~SA_RESTART : action.sa_flags | SA_RESTART;
    return install(number, &action, NULL);
}

// A jump from the handler is taken to leave it. The mask that sigsetjmp saved is the real one, so the
// mask from before the break stands in for it.
GUEST(void, siglongjmp, sigjmp_buf place, int value) {
    if (sim.current->in_notify && place->__mask_was_saved) set_mask(self()->mask_before_break);
    sim.current->in_notify = false;
    siglongjmp(place, value);
}
PROVIDE(longjmp, guest_siglongjmp);
PROVIDE(__longjmp_chk, guest_siglongjmp); // in a fortified library that we did not compile

GUEST(int, pthread_sigmask, int how, const sigset_t *set, sigset_t *old) {
    uint64_t mask = self()->blocked_signals, given = set ? set->__val[0] : 0;
    if (set && how != SIG_BLOCK && how != SIG_UNBLOCK && how != SIG_SETMASK) return EINVAL;
    if (old) *old = (sigset_t){{mask}};
    if (set) set_mask(how == SIG_BLOCK ? mask | given : how == SIG_UNBLOCK ? mask & ~given : given);
    return 0;
}

GUEST(int, sigprocmask, int how, const sigset_t *set, sigset_t *old) {
    return through_errno(guest_pthread_sigmask(how, set, old));
}

GUEST(int, sigpending, sigset_t *set) {
    *set = (sigset_t){{break_is_held ? BREAK_BIT : 0}};
    return 0;
}

static bool has_break(const struct thread *thread) {
    return break_is_held && thread->wait->on;
}

GUEST(int, sigwait, const sigset_t *set, int *number) {
    ENTER();
    cancellation_point();
    struct wait wait = {has_break, set->__val[0] & BREAK_BIT ? &signal_waiters : NULL, NEVER,
                        WAIT_CANCELLABLE, "waits for a signal"};
    if (step_when(OP_BREAK, 0, false, &wait) == WAKE_CANCEL) cancellation_point();
    break_is_held = false;
    waiters_review(&signal_waiters);
    access_write(number, sizeof *number);
    *number = SIGINT;
    return 0;
}

GUEST(int, pthread_kill, pthread_t handle, int number) {
    ENTER();
    if (number) refuse("the program calls pthread_kill to send a signal, which cannot be simulated");
    threads_find(handle, "pthread_kill");
    return 0;
}

GUEST(unsigned, alarm, unsigned seconds) {
    ENTER();
    if (seconds) refuse("the program calls alarm, which cannot be simulated");
    return 0;
}

enum wake signals_wait_restartably(enum op_kind kind, uintptr_t address, const struct wait *wait) {
    enum wake wake;
    do wake = step_when(kind, address, true, wait);
    while (wake == WAKE_BREAK && self()->break_restarts && wait->deadline_ns == NEVER);
    return wake;
}

bool signals_is_default(int number) {
    return actions[number].sa_handler == SIG_DFL && !(self()->blocked_signals >> (number - 1) & 1);
}

GUEST(int, raise, int number) {
    ENTER();
    if (number == SIGABRT && signals_is_default(number)) fail(FAILURE_CRASH, 0, "the program raised SIGABRT");
    if (number) refuse("the program calls raise, which cannot be simulated");
    return 0;
}
