// Keys from a pseudo-terminal. Each case plays the shell, and forks the jobs.
#include "linux_case.h"

#include <poll.h>
#include <termios.h>

static int keyboard;
static struct termios at_first;
static struct keys keys;

static struct termios settings(void) {
    struct termios now;
    memset(&now, 0, sizeof now);
    assert(!tcgetattr(STDIN_FILENO, &now));
    return now;
}

static bool settings_are(const struct termios *wanted) {
    struct termios now = settings();
    return now.c_lflag == wanted->c_lflag && now.c_iflag == wanted->c_iflag &&
           !memcmp(now.c_cc, wanted->c_cc, sizeof now.c_cc);
}

static bool is_quiet(void) {
    return (settings().c_lflag & (ICANON | ECHO | ISIG)) == ISIG;
}

static void open_terminal(void) {
    keyboard = posix_openpt(O_RDWR | O_NOCTTY);
    assert(keyboard >= 0 && !unlockpt(keyboard) && setsid() > 0);
    assert(!close(STDIN_FILENO) && open(ptsname(keyboard), O_RDWR) == STDIN_FILENO);
    at_first = settings();
    at_first.c_cc[VMIN] = 7; // unlike any that we set
    assert(!tcsetattr(STDIN_FILENO, TCSANOW, &at_first) && !is_quiet());
    signal(SIGTTOU, SIG_IGN);
}

static void await_keys(size_t count) {
    while (keys.count < count)
        uw_loop_iterate_until(uw_loop_default(), UW_NO_EVENT, UW_MILLISECOND, UW_NO_TOKEN);
}

CASE(it_is_quiet_from_the_first_source_to_the_last, passes) {
    open_terminal();
    uw_loop loop = uw_loop_new();
    watch_keys(loop, &keys);
    uw_source source = watch_keys(uw_loop_default(), &keys);
    OK(uw_loop_free(loop));
    assert(is_quiet() && !(fcntl(STDIN_FILENO, F_GETFL) & O_NONBLOCK));
    put(keyboard, "a\x7f\33[A");
    await_keys(3);
    put(keyboard, "\r");
    await_keys(4);
    assert(!memcmp(keys.seen, (uw_key[]){'a', '\b', UW_KEY_UP, '\n'}, 4 * sizeof(uw_key)));
    OK(uw_source_remove(source));
    assert(settings_are(&at_first) && signal(SIGQUIT, SIG_DFL) == SIG_DFL);
}

CASE(a_child_that_exits_leaves_it_quiet, passes) {
    open_terminal();
    watch_keys(uw_loop_default(), &keys);
    pid_t child = fork_child();
    if (!child) exit(0);
    assert(outcome_of(child) == 0 && is_quiet());
}

// Returns once the job has its key source.
static pid_t start_job(bool in_foreground, void (*body)(void)) {
    int ready[2];
    assert(!pipe(ready));
    pid_t job = fork_child();
    if (!job) {
        assert(!setpgid(0, 0) && (!in_foreground || !tcsetpgrp(STDIN_FILENO, getpid())));
        signal(SIGTTOU, SIG_DFL);
        watch_keys(uw_loop_default(), &keys);
        assert(is_quiet() == in_foreground);
        put(ready[1], "!");
        body();
        exit(0);
    }
    assert(!close(ready[1]) && read(ready[0], &(char){0}, 1) == 1 && !close(ready[0]));
    return job;
}

static void expect_end(pid_t job, int outcome) {
    assert(outcome_of(job) == outcome && settings_are(&at_first));
    assert(!tcsetpgrp(STDIN_FILENO, getpgrp()));
}

static void run_for_ever(void) {
    uw_loop_run(uw_loop_default(), UW_NO_TOKEN);
}

THREAD(stay) {
    for (;;) pause();
}

// With another thread about, nothing is swept, so the source is never removed.
static void exit_in_company(void) {
    spawn(stay, NULL);
    exit(3);
}

static void exit_again(UNUSED void *data) {
    uw_exit(4);
}

static void exit_twice_in_company(void) {
    uw_atexit(exit_again, NULL);
    exit_in_company();
}

static void leave_at_once(UNUSED int number) {
    _exit(5);
}

// Its own handler keeps ours from seeing the abort.
static void hang(void) {
    signal(SIGABRT, leave_at_once);
    close(STDERR_FILENO);
    OK(uw_watchdog_enable(UW_MILLISECOND));
    for (;;) pause();
}

CASE(every_way_out_restores_it, passes) {
    open_terminal();
    expect_end(start_job(true, uw_yield), 0);
    expect_end(start_job(true, exit_in_company), 3);
    expect_end(start_job(true, exit_twice_in_company), 4);
    expect_end(start_job(true, hang), 5);
    expect_end(start_job(true, abort), -SIGABRT);
    pid_t job = start_job(true, run_for_ever);
    put(keyboard, "\3");
    expect_end(job, 1);
    job = start_job(true, run_for_ever);
    put(keyboard, "\34");
    expect_end(job, -SIGQUIT);
}

static void take_an_x(void) {
    await_keys(1);
    assert(keys.seen[0] == 'x');
}

CASE(a_job_gives_it_back_while_it_is_stopped, passes) {
    open_terminal();
    pid_t job = start_job(true, take_an_x);
    for (int round = 0; round < 2; round++) {
        put(keyboard, "\32");
        assert(outcome_of(job) == -SIGTSTP && settings_are(&at_first));
        kill(job, SIGCONT);
        while (!is_quiet()) sched_yield();
    }
    put(keyboard, "x");
    expect_end(job, 0);
}

static void look_then_take_an_x(void) {
    raise(SIGSTOP);
    for (int turn = 0; turn < 10; turn++) uw_yield();
    assert(!keys.count);
    raise(SIGSTOP);
    take_an_x();
}

CASE(a_background_job_leaves_it_alone_until_its_turn, passes) {
    open_terminal();
    pid_t job = start_job(false, look_then_take_an_x);
    assert(outcome_of(job) == -SIGSTOP);
    put(keyboard, "x\n");
    assert(poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, -1) == 1);
    kill(job, SIGCONT);
    assert(outcome_of(job) == -SIGSTOP && settings_are(&at_first)); // and not by SIGTTIN
    assert(!tcsetpgrp(STDIN_FILENO, job));
    kill(job, SIGCONT);
    expect_end(job, 0);
}

CASE(a_job_that_ends_in_the_background_undoes_only_its_own_settings, passes) {
    open_terminal();
    pid_t job = start_job(true, run_for_ever);
    assert(!tcsetpgrp(STDIN_FILENO, getpgrp()));
    kill(job, SIGTERM);
    expect_end(job, 1);
    job = start_job(true, run_for_ever);
    cfmakeraw(&at_first);
    assert(!tcsetpgrp(STDIN_FILENO, getpgrp()) && !tcsetattr(STDIN_FILENO, TCSANOW, &at_first));
    kill(job, SIGTERM);
    expect_end(job, 1);
}
