// Parking and waking. The test counts the system calls that a driven case makes between its two marks.
#include "linux_case.h"

static struct keys keys;

static void mark(void) {
    getppid();
}

static void idle(void) {
    for (int turn = 0; turn < 20; turn++) OK(uw_loop_dispatch(uw_loop_default()));
    uint64_t start_ns = uw_now_ns(), delay_ns = 200 * UW_MILLISECOND + 900 * UW_MICROSECOND;
    OK(uw_loop_add_timeout(uw_loop_default(), delay_ns, quit_default_loop, NULL, NULL));
    mark();
    OK(uw_loop_run(uw_loop_default(), UW_NO_TOKEN));
    mark();
    assert(uw_now_ns() - start_ns >= delay_ns);
}

CASE(idle_with_no_source, driven) {
    idle();
}

CASE(idle_with_keys, driven) {
    watch_keys(uw_loop_default(), &keys);
    idle();
    uw_printf("%zu keys\n", keys.count);
}

static bool count_down(void *turns) {
    if (!--*(int *)turns) quit_default_loop(NULL);
    return UW_KEEP;
}

static void keep_busy(void) {
    int turns = 6100;
    uw_source source;
    OK(uw_loop_add_idle(uw_loop_default(), count_down, &turns, &source));
    mark();
    OK(uw_loop_run(uw_loop_default(), UW_NO_TOKEN));
    mark();
    OK(uw_source_remove(source));
}

CASE(busy_with_no_watch, driven) {
    keep_busy();
}

CASE(busy_with_keys, driven) {
    watch_keys(uw_loop_default(), &keys);
    keep_busy();
}

CASE(busy_with_keys_every_ten_turns, driven) {
    watch_keys(uw_loop_default(), &keys);
    OK(uw_loop_set_io_interval(uw_loop_default(), 10));
    keep_busy();
}

static uw_event go;
static atomic_bool has_returned;

THREAD(wait_though_cancelled) {
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    struct keys own = {0};
    pthread_cancel(pthread_self());
    watch_keys(loop, &own);
    OK(uw_sleep(UW_MILLISECOND, UW_NO_TOKEN));
    while (!own.count) assert(uw_loop_iterate_until(loop, go, UW_MILLISECOND, UW_NO_TOKEN) == UW_TIMED_OUT);
    OK(uw_file_write("file", "x", 1));
    assert(uw_printf("x") == 1);
    has_returned = true;
    return NULL;
}

CASE(nothing_is_a_cancellation_point, passes) {
    put(pipe_to_input(), "a");
    go = uw_event_new();
    join(spawn(wait_though_cancelled, NULL));
    assert(has_returned);
    OK(uw_event_free(go));
}
