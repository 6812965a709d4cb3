// A computation that never waits, and yet serves a timer and answers Ctrl-C. Press that once it says "ready".
//
//   busy            the break runs cleanup and exits with 1
//   busy handler    the program notices the break, and returns 2 by itself
#include <unweave/unweave.h>

static atomic_bool was_told;

static void note_break(void *unused) {
    (void)unused;
    atomic_store(&was_told, true);
}

static bool tick(void *ticks) {
    uw_printf(++*(int *)ticks < 3 ? "tick\n" : "ready\n");
    return *(int *)ticks < 3 ? UW_KEEP : UW_REMOVE;
}

static void say_goodbye(void *unused) {
    (void)unused;
    uw_printf("cleanup\n");
}

int main(int count, char **arguments) {
    (void)arguments;
    int ticks = 0;
    uw_atexit(say_goodbye, NULL);
    if (count > 1) uw_interrupt_install(note_break, NULL);
    uw_loop_add_timer(uw_loop_default(), 20 * UW_MILLISECOND, tick, &ticks, NULL);

    for (volatile uint32_t state = 1; !atomic_load(&was_told); uw_yield()) state = state * 69069 + 1;

    uw_printf("a wait is now %s\n", uw_status_name(uw_sleep(UW_FOREVER, UW_NO_TOKEN)));
    return 2;
}
