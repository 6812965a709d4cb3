// Taking things away while they are in use.
#include "../named.h"

static uw_loop loop;
static uw_source own, neighbour;

static bool must_not_run(void *unused) {
    (void)unused;
    SAY("a removed source ran");
    return UW_REMOVE;
}

static bool remove_both(void *answer) {
    MUST(uw_source_remove(own));
    MUST(uw_source_remove(neighbour));
    assert(uw_source_remove(own) == UW_STALE_HANDLE);
    SAY("removed");
    return answer;
}

static void turn(void) {
    assert(uw_loop_iterate_until(loop, UW_NO_EVENT, 50 * MS, UW_NO_TOKEN) == UW_TIMED_OUT);
}

// The neighbour is due in the same turn.
CASE(from_inside) {
    UW_SCOPED(uw_loop) scoped = loop = uw_loop_new();
    UW_SCOPED(uw_event) event = uw_event_new();
    uw_event_signal(event);
    for (uintptr_t answer = UW_REMOVE; answer <= UW_KEEP; answer++) {
        UW_SCOPED(uw_waker) first = {0};
        UW_SCOPED(uw_waker) second = {0};
        MUST(uw_loop_add_timer(loop, MS, remove_both, (void *)answer, &own));
        MUST(uw_loop_add_timer(loop, MS, must_not_run, NULL, &neighbour));
        turn();
        MUST(uw_loop_add_idle(loop, remove_both, (void *)answer, &own));
        MUST(uw_loop_add_idle(loop, must_not_run, NULL, &neighbour));
        turn();
        MUST(uw_loop_add_event(loop, event, remove_both, (void *)answer, &own));
        MUST(uw_loop_add_event(loop, event, must_not_run, NULL, &neighbour));
        turn();
        MUST(uw_loop_add_waker(loop, remove_both, (void *)answer, &first, &own));
        MUST(uw_loop_add_waker(loop, must_not_run, NULL, &second, &neighbour));
        uw_waker_wake(first);
        uw_waker_wake(second);
        turn();
        uw_waker_wake(first);
    }
}

static bool free_loop(void *unused) {
    (void)unused;
    SHOW("free", uw_loop_free(loop));
    assert(uw_source_remove(own) == UW_STALE_HANDLE);
    return UW_KEEP;
}

static void iterate(void *unused) {
    (void)unused;
    SHOW("iterate", uw_loop_iterate_until(loop, UW_NO_EVENT, UW_FOREVER, UW_NO_TOKEN));
}

CASE(loop_from_inside) {
    loop = uw_loop_new();
    MUST(uw_loop_add_defer(loop, iterate, NULL, NULL));
    MUST(uw_loop_add_timer(loop, MS, free_loop, NULL, &own));
    MUST(uw_loop_add_timer(loop, MS, must_not_run, NULL, NULL));
    SHOW("run", uw_loop_run(loop, UW_NO_TOKEN));
    loop = uw_loop_new();
    MUST(uw_loop_add_idle(loop, free_loop, NULL, &own));
    SHOW("dispatch", uw_loop_dispatch(loop));
}

static bool say_and_stay(void *text) {
    say(text);
    return UW_KEEP;
}

static void free_event(void *event) {
    uw_event_free(*(uw_event *)event);
}

static void free_token(void *token) {
    uw_token_free(*(uw_token *)token);
}

CASE(watched_things) {
    UW_SCOPED(uw_loop) scoped = loop = uw_loop_new();
    uw_event event = uw_event_new();
    MUST(uw_loop_add_event(loop, event, say_and_stay, "the last signal", &own));
    uw_event_signal(event);
    uw_event_free(event);
    turn();
    SHOW("remove", uw_source_remove(own));
    SHOW("add", uw_loop_add_event(loop, event, must_not_run, NULL, &own));
    assert(!own.id);

    event = uw_event_new();
    MUST(uw_loop_add_defer(loop, free_event, &event, NULL));
    SHOW("its event freed", uw_loop_iterate_until(loop, event, UW_FOREVER, UW_NO_TOKEN));
    uw_token token = uw_token_new(UW_NO_TOKEN);
    MUST(uw_loop_add_defer(loop, free_token, &token, NULL));
    SHOW("its token freed", uw_loop_run(loop, token));
}
