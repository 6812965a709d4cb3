// What is left at exit. The scenarios quote this file's line numbers.
#include "../named.h"

static const uw_guid guid = {1, 2, 3, {4}};

static bool keep(void *unused) {
    (void)unused;
    return UW_KEEP;
}

CASE(one_of_each) {
    uw_waker waker;
    uw_event_new();                                    // event
    uw_loop loop = uw_loop_new();                      // loop
    uw_token_new(UW_NO_TOKEN);                         // token
    uw_arena_alloc(uw_arena_new(1024), 100);           // arena
    uw_protocol_install(&guid, NULL);                  // protocol
    uw_loop_add_waker(loop, keep, NULL, &waker, NULL); // waker
    uw_loop_add_timer(loop, UW_SECOND, keep, NULL, NULL);
    uw_printf("%zu open\n", uw_resource_count());
}

CASE(blocks) {
    uw_malloc(100); // first block
    uw_free(uw_malloc(7));
    uw_realloc(uw_calloc(3, 8), 48); // second block
}

CASE(default_loop) {
    uw_printf("%zu open\n", uw_resource_count());
    uw_yield();
    uw_printf("%zu open\n", uw_resource_count());
    uw_loop loop = uw_loop_default();
    uw_printf("%zu open\n", uw_resource_count());
    SAY(uw_loop_default().id == loop.id ? "the same again" : "another");
    uw_loop_add_timer(loop, UW_SECOND, keep, NULL, NULL);
    SHOW("free", uw_loop_free(loop));
}

static bool on_key(uw_key key, void *unused) {
    (void)unused;
    return key;
}

// The sweep goes newest first, so the argument decides whether a container or its contents go first.
CASE(either_order) {
    uw_loop loop = given("container") ? uw_loop_new() : (uw_loop){0};
    uw_token parent = uw_token_new(UW_NO_TOKEN);
    uw_token_new(uw_token_new(parent));
    if (!given("container")) uw_token_free(parent);
    uw_event event = uw_event_new();
    if (!loop.id) loop = uw_loop_new();
    uw_loop_add_event(loop, event, keep, NULL, NULL);
    uw_loop_add_key(loop, on_key, NULL, NULL);
    uw_event_signal(event);
    uw_printf("%zu open\n", uw_resource_count());
}

static uw_arena keep_arena(void) {
    UW_SCOPED(uw_arena) arena = uw_arena_new(64);
    uw_arena kept = arena;
    arena = (uw_arena){0};
    return kept;
}

CASE(scoped) {
    UW_SCOPED(uw_arena) arena = keep_arena();
    for (int round = 0; round < 2; round++) {
        UW_SCOPED(uw_event) event = uw_event_new();
        UW_SCOPED_BLOCK char *block = uw_malloc(10);
        if (!round) continue;
        UW_SCOPED(uw_loop) loop = uw_loop_new();
        UW_SCOPED(uw_token) token = uw_token_new(UW_NO_TOKEN);
        UW_SCOPED(uw_protocol) protocol = uw_protocol_install(&guid, NULL);
        UW_SCOPED(uw_waker) waker = {0};
        uw_loop_add_waker(loop, keep, NULL, &waker, NULL);
        uw_printf("%zu open\n", uw_resource_count());
    }
    uw_printf("%zu open\n", uw_resource_count());
}
