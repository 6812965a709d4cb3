// Exits and yields from inside the runtime's own calls.
#include <stdlib.h>

#include "../named.h"

static uw_loop loop;
static uw_event event;

static void leave(void *unused) {
    (void)unused;
    if (given("libc")) exit(3);
    uw_exit(3);
}

static void iterate(void *unused) {
    (void)unused;
    MUST(uw_loop_add_defer(loop, leave, NULL, NULL));
    uw_loop_iterate_until(loop, event, UW_FOREVER, UW_NO_TOKEN);
    SAY("the wait returned");
}

// The frames that were running the loop are gone for good, so it can be run again, and freed.
static void use_loop(void *unused) {
    (void)unused;
    MUST(uw_loop_add_defer(loop, say, "deferred in cleanup", NULL));
    MUST(uw_loop_add_defer(loop, quit, &loop, NULL));
    SHOW("run", uw_loop_run(loop, UW_NO_TOKEN));
    MUST(uw_event_free(event));
    MUST(uw_loop_free(loop));
}

CASE(exit_from_callback) {
    loop = uw_loop_new();
    event = uw_event_new();
    uw_atexit(say, "cleanup");
    uw_atexit(use_loop, NULL);
    MUST(uw_loop_add_timeout(loop, 10 * MS, iterate, NULL, NULL));
    uw_loop_run(loop, UW_NO_TOKEN);
}

CASE(exit_from_handler) {
    uw_atexit(say, "cleanup");
    uw_atexit(leave, NULL);
    uw_atexit(leave, NULL);
}

static void yield_inside(void *unused) {
    (void)unused;
    SAY("in the callback");
    MUST(uw_loop_add_defer(uw_loop_default(), say, "a second callback", NULL));
    while (given("forever")) uw_yield();
    uw_yield();
    SAY("out of the callback");
}

CASE(yield_in_callback) {
    uw_atexit(say, "cleanup");
    MUST(uw_loop_add_defer(uw_loop_default(), yield_inside, NULL, NULL));
    uw_yield();
    uw_yield();
}

CASE(yield_in_handler) {
    uw_atexit(say, "cleanup");
    uw_atexit(yield_inside, NULL);
}

static char *block;

static void use_block(void) {
    SAY(block);
    MUST(uw_free(block));
}

// libc's own handlers come before the sweep.
CASE(libc_handler) {
    block = strcpy(uw_malloc(16), "still there");
    atexit(use_block);
    uw_exit(3);
}

CASE(sweep_after_handler_exits) {
    uw_loop_new();
    uw_atexit(leave, NULL);
}
