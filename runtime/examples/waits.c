// The waits, with their timeouts and tokens, and the two ways of waiting inside a callback. It takes no
// arguments.
#include <unweave/unweave.h>

#define SHORT_NS (15 * UW_MILLISECOND)

static void show(const char *what, uw_status status) {
    uw_printf("%s: %s\n", what, uw_status_name(status));
}

static bool is_third_look(void *looks) {
    return ++*(int *)looks == 3;
}

static void signal_event(void *event) {
    uw_event_signal(*(uw_event *)event);
}

static void cancel_token(void *token) {
    uw_token_cancel(*(uw_token *)token);
}

static void wait_inside(void *data) {
    uw_loop loop = *(uw_loop *)data;
    UW_SCOPED(uw_event) done = uw_event_new();
    uw_loop_add_timeout(loop, 0, signal_event, &done, NULL);
    show("a plain wait holds its loop still", uw_wait_event(done, SHORT_NS, UW_NO_TOKEN));
    show("iterating keeps it going", uw_loop_iterate_until(loop, done, UW_FOREVER, UW_NO_TOKEN));
    uw_loop_quit(loop);
}

int main(void) {
    uint64_t start_ns = uw_now_ns();
    show("sleep", uw_sleep(SHORT_NS, UW_NO_TOKEN));
    uw_printf("it was %s\n", uw_now_ns() - start_ns >= SHORT_NS ? "long enough" : "too short");

    int looks = 0;
    atomic_bool flag = false;
    show("condition", uw_wait_until(is_third_look, &looks, UW_MILLISECOND, UW_FOREVER, UW_NO_TOKEN));
    show("flag", uw_wait_flag(&flag, SHORT_NS, UW_NO_TOKEN));

    UW_SCOPED(uw_loop) loop = uw_loop_new();
    uw_loop_add_defer(loop, wait_inside, &loop, NULL);
    show("run", uw_loop_run(loop, UW_NO_TOKEN));

    UW_SCOPED(uw_token) parent = uw_token_new(UW_NO_TOKEN);
    UW_SCOPED(uw_token) child = uw_token_new(parent);
    uw_loop_add_timeout(loop, SHORT_NS, cancel_token, &parent, NULL);
    show("run with a child token", uw_loop_run(loop, child));
    show("sleep with it", uw_sleep(UW_FOREVER, child));
    show("sleep without it", uw_sleep(0, UW_NO_TOKEN));
    return 0;
}
