// Real signals.
#include "linux_case.h"

static struct keys keys;

static void park(bool in_epoll) {
    uw_atexit(say, "cleanup");
    if (in_epoll) {
        pipe_to_input();
        watch_keys(uw_loop_default(), &keys);
    }
    say("ready");
    say((void *)uw_status_name(uw_loop_run(uw_loop_default(), UW_NO_TOKEN)));
}

CASE(default_on_futex, driven) {
    park(false);
}

CASE(default_in_epoll, driven) {
    park(true);
}

CASE(handled_on_futex, driven) {
    OK(uw_interrupt_install(say, "handler"));
    park(false);
}

CASE(handled_in_epoll, driven) {
    OK(uw_interrupt_install(say, "handler"));
    park(true);
}

CASE(an_ignored_signal_stays_ignored, passes) {
    if (!getenv("IS_IGNORED")) {
        signal(SIGINT, SIG_IGN);
        setenv("IS_IGNORED", "yes", true);
        assert(!execl("/proc/self/exe", "break", __func__, NULL));
    }
    raise(SIGINT);
    assert(!uw_interrupted());
    raise(SIGTERM);
    assert(uw_interrupted());
}

static atomic_int handled, inside;

static void spoil_errno_and_break_again(UNUSED void *data) {
    assert(!inside++);
    assert(uw_sleep(1, UW_NO_TOKEN) == UW_WRONG_CONTEXT);
    if (!handled++) raise(SIGTERM);
    errno = EDOM;
    inside--;
}

CASE(a_handler_is_a_notify_that_keeps_errno_and_never_nests, passes) {
    OK(uw_interrupt_install(spoil_errno_and_break_again, NULL));
    errno = ERANGE;
    raise(SIGINT);
    assert(errno == ERANGE && handled == 2);
}

static pthread_t main_thread;

THREAD(break_main_when_it_sleeps) {
    await_sleep(getpid());
    pthread_kill(main_thread, SIGINT);
    return NULL;
}

static void count_break(UNUSED void *data) {
    handled++;
}

CASE(a_blocking_call_is_interrupted, passes) {
    char byte;
    OK(uw_interrupt_install(count_break, NULL));
    pipe_to_input();
    main_thread = pthread_self();
    pthread_t thread = spawn(break_main_when_it_sleeps, NULL);
    assert(read(STDIN_FILENO, &byte, 1) < 0 && errno == EINTR && handled == 1);
    join(thread);
}

enum { STORM_SIGNALS = 3000 };
static uw_event shared;
static atomic_bool storm_is_over;

// It needs the lock that the interrupted thread holds for much of the time.
static void use_the_runtime(UNUSED void *data) {
    assert(!inside++);
    OK(uw_event_signal(shared));
    assert(!uw_malloc(1));
    inside--;
    handled++;
}

THREAD(use_events_and_tokens) {
    for (unsigned round = 1; !storm_is_over; round++) {
        if (round % 64 == 0) sched_yield(); // else, on a busy machine, each signal waits out a time slice
        UW_SCOPED(uw_token) parent = uw_token_new_detached(), child = uw_token_new(parent);
        OK(uw_event_reset(shared));
        OK(uw_token_cancel(parent));
        assert(uw_wait_event(shared, UW_FOREVER, child) == UW_CANCELLED);
    }
    return NULL;
}

// The two go to different threads, so the kernel merges none, and every one has to be handled.
CASE(a_storm_of_breaks_loses_none, passes) {
    shared = uw_event_new();
    OK(uw_interrupt_install(use_the_runtime, NULL));
    pthread_t threads[] = {spawn(use_events_and_tokens, NULL), spawn(use_events_and_tokens, NULL)};
    for (int sent = 0; sent < STORM_SIGNALS; sent += 2) {
        pthread_kill(threads[0], SIGINT);
        pthread_kill(threads[1], SIGTERM); // NOLINT(bugprone-bad-signal-to-kill-thread): it is handled
        while (handled < sent + 2) usleep(1);
    }
    storm_is_over = true;
    join(threads[0]);
    join(threads[1]);
    assert(handled == STORM_SIGNALS);
    OK(uw_event_free(shared));
}
