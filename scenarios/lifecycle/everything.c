// A little of every call, with no trust in any that allocates. It is for the sweeps.
#include <pthread.h>

#include "../named.h"

static const uw_guid guid = {0x5d1c7a02, 0x3b9e, 0x4c61, {0x9a, 0x14, 0x7e, 0x20, 0xc8, 0x55, 0x0f, 0xd3}};

static uw_loop loop;
static uw_event event;
static uw_waker waker;
static uw_token token;

static void may_run_out(uw_status status) {
    assert(status == UW_OK || status == UW_NO_MEMORY || status == UW_STALE_HANDLE || status == UW_CANCELLED ||
           status == UW_TIMED_OUT);
}

static bool pass_on(void *unused) {
    (void)unused;
    uw_waker_wake(waker);
    return UW_REMOVE;
}

static bool use_files(void *unused) {
    (void)unused;
    char *text;
    may_run_out(uw_file_write("note.txt", "note", 4));
    if (!uw_file_read("note.txt", &text, NULL)) uw_free(text);
    return UW_KEEP;
}

static bool on_tick(void *unused) {
    (void)unused;
    may_run_out(uw_event_signal(event));
    may_run_out(uw_sleep(MS, token));
    return UW_KEEP;
}

static bool on_key(uw_key key, void *unused) {
    (void)unused;
    may_run_out(uw_loop_iterate_until(loop, UW_NO_EVENT, MS, token));
    return key != 'q';
}

static bool on_protocol(void *interface, void *unused) {
    (void)unused;
    uw_yield();
    return interface;
}

static void note_break(void *unused) {
    (void)unused;
    uw_event_signal(event);
}

static void *wake_from_afar(void *unused) {
    uw_waker_wake(waker);
    may_run_out(uw_wait_event(event, 15 * MS, token));
    return unused;
}

static pthread_t other;

static void join_other(void *unused) {
    (void)unused;
    pthread_join(other, NULL);
}

static void end(void *unused) {
    (void)unused;
    uw_token_cancel(token);
}

static bool has_cleanup;

// With no memory for a handler, the line is printed here.
__attribute__((destructor)) static void check_end(void) {
    if (!has_cleanup) SAY("cleanup");
    assert(!uw_resource_count());
}

// What it leaves open on a break is for the sweep to close.
CASE(all) {
    has_cleanup = uw_atexit(say, "cleanup").id;
    uw_atexit_remove(uw_atexit(say, "cleanup"));
    if (given("handled")) MUST(uw_interrupt_install(note_break, NULL));
    UW_SCOPED(uw_arena) arena = uw_arena_new(256);
    UW_SCOPED(uw_token) parent = uw_token_new(UW_NO_TOKEN);
    uw_arena_alloc(arena, 16);
    token = uw_token_new(parent);
    event = uw_event_new();
    loop = uw_loop_new();
    may_run_out(uw_loop_add_timer(loop, 10 * MS, on_tick, NULL, NULL));
    may_run_out(uw_loop_add_event(loop, event, pass_on, NULL, NULL));
    may_run_out(uw_loop_add_waker(loop, use_files, NULL, &waker, NULL));
    may_run_out(uw_loop_add_key(loop, on_key, NULL, NULL));
    may_run_out(uw_loop_add_protocol(loop, &guid, on_protocol, NULL, NULL));
    may_run_out(uw_loop_add_idle(uw_loop_default(), pass_on, NULL, NULL));
    may_run_out(uw_loop_add_defer(uw_loop_default(), quit, &loop, NULL));
    may_run_out(uw_loop_add_timeout(loop, 25 * MS, end, NULL, NULL));
    UW_SCOPED(uw_protocol) protocol = uw_protocol_install(&guid, NULL);
    if (given("threads")) {
        uw_atexit(join_other, NULL);
        pthread_create(&other, NULL, wake_from_afar, NULL);
    }
    may_run_out(uw_loop_iterate_until(loop, UW_NO_EVENT, 60 * MS, token));
    if (given("threads")) return;
    uw_loop_free(loop);
    uw_waker_drop(&waker);
    uw_event_free(event);
    uw_token_free(token);
}
