// Standard output.
#include "linux_case.h"

enum { LONG_TEXT_BYTES = 300000 };

static int pipe_from_output(void) {
    int ends[2];
    assert(!pipe(ends) && dup2(ends[1], STDOUT_FILENO) == STDOUT_FILENO && !close(ends[1]));
    return ends[0];
}

CASE(stdio_keeps_its_place, passes) {
    char text[16] = "";
    int output = pipe_from_output();
    printf("one ");
    assert(uw_printf("two ") == 4);
    printf("three");
    fflush(stdout);
    assert(read(output, text, sizeof text) > 0 && !strcmp(text, "one two three"));
}

static pthread_t main_thread;
static atomic_int breaks;

static void count_break(UNUSED void *data) {
    breaks++;
}

// It lets the pipe fill, and interrupts the write that is then stuck.
THREAD(read_late) {
    await_sleep(getpid());
    pthread_kill(main_thread, SIGINT);
    while (!breaks) sched_yield();
    char text[4096];
    intptr_t total = 0;
    for (ssize_t size; (size = read(*(int *)argument, text, sizeof text)) > 0;) total += size;
    return (void *)total;
}

static void print_to_a_full_pipe(int flags) {
    int output = pipe_from_output();
    assert(!fcntl(STDOUT_FILENO, F_SETFL, flags));
    OK(uw_interrupt_install(count_break, NULL));
    main_thread = pthread_self();
    pthread_t reader = spawn(read_late, &output);
    assert(uw_printf("%*d", LONG_TEXT_BYTES, 1) == LONG_TEXT_BYTES);
    close(STDOUT_FILENO);
    assert(join(reader) == (void *)LONG_TEXT_BYTES);
    assert(uw_printf("closed") == -1);
}

CASE(a_write_outlasts_a_break, passes) {
    print_to_a_full_pipe(0);
}

CASE(a_write_waits_for_a_non_blocking_pipe, passes) {
    print_to_a_full_pipe(O_NONBLOCK);
}
