// Every way out runs the same cleanup: handlers newest first, then a sweep of what was left open.
//
//   cleanup            returns 0 from main
//   cleanup exit       calls uw_exit(3) from inside a loop's callback
//   cleanup handler    returns, and then a handler calls uw_exit(4)
#include <unweave/unweave.h>

static char way;

static void say(void *text) {
    uw_printf("%s\n", (const char *)text);
}

static void free_arena(void *arena) {
    uw_printf("arena freed: %s\n", uw_status_name(uw_arena_free(*(uw_arena *)arena)));
    if (way == 'h') uw_exit(4);
}

static void leave(void *unused) {
    (void)unused;
    if (way == 'e') uw_exit(3);
    uw_loop_quit(uw_loop_default());
}

int main(int count, char **arguments) {
    static uw_arena arena;
    way = count > 1 ? arguments[1][0] : 'r';
    arena = uw_arena_new(4096);
    uw_atexit(say, "registered first, run last");
    uw_atexit_handle taken_back = uw_atexit(say, "never run");
    uw_atexit(free_arena, &arena);
    uw_atexit_remove(taken_back);

    uw_event_new(); // left open, so the sweep names this line
    uw_malloc(24);  // likewise; with -DNDEBUG it is freed instead

    uw_loop_add_defer(uw_loop_default(), leave, NULL, NULL);
    return uw_loop_run(uw_loop_default(), UW_NO_TOKEN);
}
