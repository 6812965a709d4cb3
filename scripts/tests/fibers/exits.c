// Settings, and the ways in which a program with fibers ends.
#include "fiber_case.h"

FIBER(do_nothing) {
    return NULL;
}

CASE(reports_its_first_spawn, driven) {
    uw_status status = uw_fiber_spawn(do_nothing, NULL, NULL);
    uw_printf("%s, %u workers\n", uw_status_name(status), uw_worker_count());
}

enum { EACH_KIND = 5, KINDS = 3 };
static atomic_int started_count, unwound_count;
static uw_channel silent;

FIBER(keep_busy) {
    started_count++;
    while (!uw_fiber_yield()) continue;
    unwound_count++;
    return NULL;
}

FIBER(sleep_for_ever) {
    started_count++;
    assert(uw_sleep(PATIENTLY) == UW_CANCELLED);
    unwound_count++;
    return NULL;
}

FIBER(receive_in_vain) {
    started_count++;
    assert(uw_channel_receive(silent, NULL, 3600 * UW_SECOND, UW_NO_TOKEN) == UW_CANCELLED);
    unwound_count++;
    return NULL;
}

static void clean_up(UNUSED void *data) {
    uw_printf("cleanup %s, %d unwound\n", gettid() == getpid() ? "on main" : "elsewhere", unwound_count);
    uw_channel_free(silent);
}

static void start_company(void) {
    silent = uw_channel_new(0, 0);
    uw_atexit(clean_up, NULL);
    for (int i = 0; i < EACH_KIND; i++) {
        OK(uw_fiber_spawn(keep_busy, NULL, NULL));
        OK(uw_fiber_spawn(sleep_for_ever, NULL, NULL));
        OK(uw_fiber_spawn(receive_in_vain, NULL, NULL));
    }
    await_count(&started_count, KINDS * EACH_KIND);
}

CASE(awaits_a_break, driven) {
    start_company();
    say("ready");
    OK(uw_fibers_run(UW_FOREVER, uw_token_never()));
}

static void ignore(UNUSED void *data) {
}

CASE(awaits_a_handled_break, driven) {
    OK(uw_interrupt_install(ignore, NULL));
    awaits_a_break();
}

FIBER(call_exit) {
    if (argument) uw_exit(4);
    exit(3);
}

static void exit_among_company(intptr_t is_ours) {
    start_company();
    result_of(start("leaver", call_exit, is_ours));
    abort();
}

CASE(exit_on_a_fiber, driven) {
    exit_among_company(false);
}

CASE(uw_exit_on_a_fiber, driven) {
    exit_among_company(true);
}

CASE(main_returns, driven) {
    start_company();
}

CASE(shuts_down, driven) {
    start_company();
    uw_fibers_shutdown();
    OK(uw_fibers_run(PATIENTLY));
}
