// Ways out that involve libc, other threads or the watchdog. Most print what runs, in order.
#include "linux_case.h"

static pthread_t main_thread;
static uw_event leaked;

static void say_where(UNUSED void *data) {
    say(pthread_equal(pthread_self(), main_thread) ? "on main" : "elsewhere");
}

static void begin(void) {
    main_thread = pthread_self();
    uw_atexit(say_where, NULL);
}

static void sleep_for_ever(void) {
    uw_sleep(UW_FOREVER, UW_NO_TOKEN);
    abort();
}

THREAD(call_exit) {
    if (argument) pthread_barrier_wait(argument);
    exit(3);
}

THREAD(call_uw_exit) {
    uw_exit(4);
}

CASE(exit_on_a_thread, driven) {
    begin();
    spawn(call_exit, NULL);
    sleep_for_ever();
}

CASE(exit_on_many_threads, driven) {
    static pthread_barrier_t barrier;
    begin();
    pthread_barrier_init(&barrier, NULL, 6);
    for (int i = 0; i < 6; i++) spawn(call_exit, &barrier);
    sleep_for_ever();
}

CASE(uw_exit_on_a_thread, driven) {
    begin();
    assert(join(spawn(call_uw_exit, NULL)) == PTHREAD_CANCELED);
    sleep_for_ever();
}

CASE(main_never_yields, driven) {
    begin();
    spawn(call_uw_exit, NULL);
    for (;;) pause();
}

THREAD(exit_after_main) {
    join(main_thread);
    uw_exit(4);
}

CASE(main_has_ended, driven) {
    begin();
    spawn(exit_after_main, NULL);
    pthread_exit(NULL);
}

static void exit_with(void *status) {
    exit((int)(intptr_t)status);
}

// Deeper than the platform's spare handlers reach.
CASE(nested_exits, driven) {
    begin();
    for (intptr_t status = 5; status < 25; status++) uw_atexit(exit_with, (void *)status);
}

static void exit_with_6(void) {
    uw_exit(6);
}

CASE(uw_exit_in_a_libc_handler, driven) {
    begin();
    leaked = uw_event_new();
    atexit(exit_with_6);
    uw_exit(7);
}

THREAD(read_a_line) {
    fgetc(argument);
    return NULL;
}

static void print_and_exit(UNUSED void *data) {
    printf("buffered\n");
    uw_exit(8);
}

static void block_a_reader(void) {
    pipe_to_input();
    spawn(read_a_line, stdin);
    while (!ftrylockfile(stdin)) funlockfile(stdin), sched_yield();
}

CASE(a_second_exit_beside_a_blocked_reader, driven) {
    block_a_reader();
    uw_atexit(print_and_exit, NULL);
}

CASE(a_break_beside_a_blocked_reader, driven) {
    block_a_reader();
    printf("buffered\n");
    raise(SIGINT);
    sleep_for_ever();
}

static atomic_int sleepers;

THREAD(sleep_until_the_exit) {
    uw_yield();
    sleepers++;
    sleep_for_ever();
    return NULL;
}

THREAD(stay) {
    for (;;) pause();
}

__attribute__((destructor)) static void say_if_swept(void) {
    if (leaked.id) say(uw_event_signal(leaked) == UW_STALE_HANDLE ? "swept" : "kept");
}

CASE(the_sweep_follows_threads_that_stop, driven) {
    leaked = uw_event_new();
    for (int i = 0; i < 4; i++) spawn(sleep_until_the_exit, NULL);
    while (sleepers < 4) sched_yield();
}

CASE(the_sweep_spares_a_thread_that_stays, driven) {
    leaked = uw_event_new();
    spawn(stay, NULL);
}

CASE(the_watchdog_ends_a_hang, driven) {
    begin();
    OK(uw_watchdog_enable(20 * UW_MILLISECOND));
    for (;;) pause();
}

CASE(the_watchdog_spares_a_wait_and_can_be_disabled, passes) {
    OK(uw_watchdog_enable(UW_FOREVER));
    usleep(1000);
    OK(uw_watchdog_enable(300 * UW_MILLISECOND));
    OK(uw_sleep(400 * UW_MILLISECOND, UW_NO_TOKEN));
    OK(uw_watchdog_disable());
    assert(!usleep(400000));
}

static uw_status status_in_constructor = UW_UNSUPPORTED;

static void ask_first(void) {
    status_in_constructor = uw_watchdog_disable();
}

__attribute__((used, section(".preinit_array"))) static void (*const before_constructors)(void) = ask_first;

THREAD(ask_elsewhere) {
    return (void *)(intptr_t)uw_watchdog_disable();
}

CASE(main_is_known_before_constructors, passes) {
    assert(status_in_constructor == UW_OK && join(spawn(ask_elsewhere, NULL)) == (void *)UW_WRONG_CONTEXT);
}
