// Turns off a terminal's echo and line editing, and turns them on again however the program stops or ends.
#include "platform/linux/linux.h"

#include <errno.h>
#include <termios.h>
#include <unistd.h>

enum { LINE_MODES = ICANON | ECHO };

// While the terminal is held, those of these that the program has left at their default are caught.
static const int guarded_signals[] = {SIGTSTP, SIGCONT, SIGHUP,  SIGINT,  SIGQUIT, SIGILL,  SIGTRAP,
                                      SIGABRT, SIGBUS,  SIGFPE,  SIGUSR1, SIGSEGV, SIGUSR2, SIGPIPE,
                                      SIGALRM, SIGTERM, SIGXCPU, SIGXFSZ, SIGSYS};

static _Atomic pid_t owner; // the process that holds it, or 0; a forked child leaves it alone

// Handlers take the lock too, so it is held only with every signal blocked. That includes SIGTTOU, which
// would stop a background job for changing the settings.
static atomic_bool is_locked;
static int terminal = -1;
static bool is_quiet, is_finished;
static struct termios original, quiet;

static bool is_ours(void) {
    return atomic_load_explicit(&owner, memory_order_relaxed) == getpid();
}

static sigset_t lock(void) {
    sigset_t before = uw_linux_block_signals();
    // Pairs with the release in unlock.
    while (atomic_exchange_explicit(&is_locked, true, memory_order_acquire)) uw_platform_relax();
    return before;
}

static void unlock(const sigset_t *before) {
    // Pairs with the acquire in lock.
    atomic_store_explicit(&is_locked, false, memory_order_release);
    pthread_sigmask(SIG_SETMASK, before, NULL);
}

// Job control applies only to the controlling terminal, and tcgetpgrp fails on any other.
static bool is_in_background(void) {
    pid_t foreground = tcgetpgrp(terminal);
    return foreground > 0 && foreground != getpgrp();
}

static void make_quiet(void) {
    struct termios now;
    if (is_finished || is_in_background() || tcgetattr(terminal, &now)) return;
    if (is_quiet && !(now.c_lflag & LINE_MODES)) return; // else a shell reset it while we were stopped
    original = quiet = now;
    quiet.c_lflag &= ~(tcflag_t)LINE_MODES;
    quiet.c_cc[VMIN] = 1;
    quiet.c_cc[VTIME] = 0;
    is_quiet = !tcsetattr(terminal, TCSANOW, &quiet);
}

// Only what we changed is put back, and from the background only if the foreground has not set its own.
static void restore(void) {
    struct termios now;
    if (!is_quiet || tcgetattr(terminal, &now)) return;
    is_quiet = false;
    if (is_in_background() && (now.c_lflag != quiet.c_lflag || now.c_iflag != quiet.c_iflag)) return;
    now.c_lflag = (now.c_lflag & ~(tcflag_t)LINE_MODES) | (original.c_lflag & LINE_MODES);
    now.c_cc[VMIN] = original.c_cc[VMIN];
    now.c_cc[VTIME] = original.c_cc[VTIME];
    tcsetattr(terminal, TCSANOW, &now);
}

static void replace_handler(int number, void (*expected)(int), void (*handler)(int)) {
    struct sigaction action;
    if (sigaction(number, NULL, &action) || action.sa_handler != expected) return;
    action.sa_handler = handler;
    action.sa_flags = SA_RESTART | SA_ONSTACK;
    sigfillset(&action.sa_mask);
    sigaction(number, &action, NULL);
}

static void on_signal(int number);

// A signal that ends the program is left pending until the handler returns, so that a core dump shows the
// fault. SIGTSTP stops the program in here.
static void take_default_action(int number) {
    replace_handler(number, on_signal, SIG_DFL);
    raise(number);
    if (number != SIGTSTP) return;
    sigset_t stop, before;
    sigemptyset(&stop);
    sigaddset(&stop, SIGTSTP);
    pthread_sigmask(SIG_UNBLOCK, &stop, &before);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static void guard_terminal(int number) {
    sigset_t before = lock();
    if (number != SIGCONT) {
        restore();
        if (number != SIGTSTP) is_finished = true;
        take_default_action(number);
    }
    if (terminal >= 0) {
        if (number == SIGTSTP) replace_handler(SIGTSTP, SIG_DFL, on_signal);
        make_quiet();
    }
    unlock(&before);
}

static void on_signal(int number) {
    struct sigaction action;
    // A handler that the program installed later may pass the signal on to us, as it would not to SIG_DFL.
    if (sigaction(number, NULL, &action) || (action.sa_handler != on_signal && action.sa_handler != SIG_DFL))
        return;
    int saved_errno = errno;
    if (is_ours())
        guard_terminal(number);
    else
        take_default_action(number);
    errno = saved_errno;
}

bool uw_linux_is_terminal_guard(void (*handler)(int)) {
    return handler == on_signal;
}

static void replace_handlers(void (*expected)(int), void (*handler)(int)) {
    for (size_t i = 0; i < sizeof guarded_signals / sizeof *guarded_signals; i++)
        replace_handler(guarded_signals[i], expected, handler);
}

void uw_linux_terminal_hold(int descriptor) {
    if (!isatty(descriptor)) return;
    sigset_t before = lock();
    terminal = descriptor;
    is_quiet = false;
    atomic_store_explicit(&owner, getpid(), memory_order_relaxed);
    replace_handlers(SIG_DFL, on_signal);
    make_quiet();
    unlock(&before);
}

void uw_linux_terminal_release(void) {
    if (!is_ours()) return;
    sigset_t before = lock();
    restore();
    replace_handlers(on_signal, SIG_DFL);
    terminal = -1;
    atomic_store_explicit(&owner, 0, memory_order_relaxed);
    unlock(&before);
}

// A shell may bring a running job to the foreground with no SIGCONT, and then this is the first we hear of
// it.
bool uw_linux_terminal_may_read(void) {
    if (!atomic_load_explicit(&owner, memory_order_relaxed) || !is_ours()) return true;
    sigset_t before = lock();
    if (!is_quiet) make_quiet();
    bool may_read = !is_in_background();
    unlock(&before);
    return may_read;
}

// As a destructor it comes after every atexit handler, and needs no uw_platform_start.
__attribute__((destructor)) void uw_linux_terminal_finish(void) {
    if (!is_ours()) return;
    sigset_t before = lock();
    restore();
    is_finished = true;
    unlock(&before);
}
