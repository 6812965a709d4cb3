// Recording a trace. test_traces.py drives these, and reads their files.
#include "linux_case.h"

#include <malloc.h>
#include <sys/time.h>

static const uw_machine_spec *named(const char *name) {
    static uw_machine_spec spec;
    spec.name = name;
    return &spec;
}

static void wake(uw_machine machine, int times) {
    while (times--) uw_machine_wake(machine);
}

static int count_in(const char *path, const char *text) {
    char *contents;
    int count = 0;
    assert(!uw_file_read(path, &contents, NULL));
    for (const char *at = contents; *at; at++) count += *at == *text && !strncmp(at, text, strlen(text));
    uw_free(contents);
    return count;
}

CASE(calls_out_of_turn, passes) {
    assert(uw_trace_save("none.jsonl") == UW_NOT_FOUND && uw_trace_stop() == UW_NOT_FOUND);
    assert(uw_trace_start(0, NULL) == UW_INVALID_ARGUMENT && uw_trace_start(1, "") == UW_INVALID_ARGUMENT);
    assert(uw_trace_start(SIZE_MAX, NULL) == UW_NO_MEMORY);
    assert(!uw_trace_start(1, "missing/trace.jsonl") && uw_trace_start(1, NULL) == UW_BUSY);
    assert(uw_trace_save(NULL) == UW_INVALID_ARGUMENT && uw_trace_save(".") == UW_INVALID_ARGUMENT);
    assert(uw_trace_save("/dev/full") == UW_IO_ERROR && !uw_trace_save("empty.jsonl"));
    assert(uw_trace_stop() == UW_NOT_FOUND && !uw_trace_start(1, NULL) && !uw_trace_stop());
    assert(count_in("empty.jsonl", "\n") == 2 && count_in("empty.jsonl", "\"end\",\"events\":0}") == 1);
}

CASE(names_outlast_the_ring, passes) {
    char name[] = "before";
    uw_machine app = uw_machine_new_app(uw_loop_default(), named(name));
    uw_machine_free(uw_machine_new_child(app, named("gone before")));
    name[0] = '?';
    assert(!uw_trace_start(50, NULL));
    uw_machine_new_child(app, named("old"));
    for (int i = 0; i < 6000; i++) uw_machine_free(uw_machine_new_child(app, named("passing")));
    uw_machine last = uw_machine_new_child(app, named("gone lately"));
    wake(app, 100);
    uw_machine_free(last);
    assert(!uw_trace_save("names.jsonl") && !uw_trace_stop());
    assert(count_in("names.jsonl", "\"before\"") == 1 && count_in("names.jsonl", "\"old\"") == 1);
    assert(count_in("names.jsonl", "\"gone lately\"") == 1 && !count_in("names.jsonl", "\"gone before\""));
    assert(!count_in("names.jsonl", "\"passing\"") && count_in("names.jsonl", "\n") == 1 + 3 + 1 + 50 + 1);
    uw_machine_free(app);
}

CASE(recording_allocates_nothing, passes) {
    uw_machine app = uw_machine_new_app(uw_loop_default(), named("app"));
    OK(uw_trace_start(100, NULL));
    struct mallinfo2 before = mallinfo2();
    wake(app, 100000);
    assert(mallinfo2().uordblks == before.uordblks && mallinfo2().hblkhd == before.hblkhd);
    uw_machine_free(app);
}

static bool stay(void *data) {
    (void)data;
    return UW_KEEP;
}

CASE(a_signal_wakes_an_events_source, passes) {
    uw_event event = uw_event_new();
    uw_source source;
    assert(!uw_loop_add_event(uw_loop_default(), event, stay, NULL, &source) &&
           !uw_trace_start(50, "wake.jsonl"));
    uw_event_signal(event);
    uw_yield();
    char text[64];
    uw_snprintf(text, sizeof text, "\"wake\",\"target\":\"%llu\"", (unsigned long long)source.id);
    assert(!uw_trace_stop() && count_in("wake.jsonl", text) == 1);
    uw_event_free(event);
}

static uw_waker waker;
static atomic_bool is_over;
static atomic_int wakes;

static void fire(void *data) {
    (void)data;
    uw_waker_wake(waker);
    atomic_fetch_add_explicit(&wakes, 1, memory_order_relaxed);
}

static void on_alarm(int number) {
    (void)number;
    fire(NULL);
}

static void *make_machines(void *unused) {
    uw_loop loop = uw_loop_new();
    while (!is_over) {
        uw_machine app = uw_machine_new_app(loop, &(uw_machine_spec){.name = "busy"});
        wake(app, 50);
        uw_machine_free(app);
        fire(NULL);
    }
    uw_loop_free(loop);
    return unused;
}

// Saves, stops and starts amid threads and breaks.
CASE(storm, passes) {
    pthread_t threads[2];
    assert(!uw_loop_add_waker(uw_loop_default(), stay, NULL, &waker, NULL) &&
           !uw_interrupt_install(fire, NULL));
    for (int i = 0; i < 2; i++) assert(!pthread_create(&threads[i], NULL, make_machines, NULL));
    for (int round = 0; round < 12; round++) {
        char path[32];
        uw_snprintf(path, sizeof path, "storm%d.jsonl", round);
        if (round % 4 == 0) assert(!uw_trace_start(round ? 500 : 1, NULL));
        for (int goal = wakes + 20; wakes < goal;) sched_yield();
        pthread_kill(threads[round % 2], SIGINT);
        assert(!uw_trace_save(path));
        if (round % 4 == 3) assert(!uw_trace_stop());
    }
    is_over = true;
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
    uw_waker_drop(&waker);
}

// The mask does not hold back a handler of the program's own. Prints how many events there were.
CASE(alarms, driven) {
    assert(!uw_loop_add_waker(uw_loop_default(), stay, NULL, &waker, NULL) &&
           !uw_trace_start(100, "alarms.jsonl"));
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 100}, {0, 100}}, NULL);
    long own = 0;
    for (; wakes < 200; own++) uw_waker_wake(waker);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
    assert(!uw_trace_stop());
    printf("%ld\n", own + wakes);
    uw_waker_drop(&waker);
}

static void *save_to_pipe(void *unused) {
    assert(!uw_trace_save("pipe"));
    return unused;
}

// A pipe that nobody drains holds the first save up, while the ring is filled twice over.
CASE(a_slow_save, driven) {
    enum { CAPACITY = 10000 };
    uw_machine app = uw_machine_new_app(uw_loop_default(), named("app"));
    pthread_t thread;
    assert(!mkfifo("pipe", 0600) && !uw_trace_start(CAPACITY, "second.jsonl"));
    wake(app, CAPACITY);
    assert(!pthread_create(&thread, NULL, save_to_pipe, NULL));
    FILE *pipe = fopen("pipe", "r"), *first = fopen("first.jsonl", "w");
    assert(uw_trace_save("third.jsonl") == UW_BUSY && uw_trace_stop() == UW_BUSY);
    wake(app, 2 * CAPACITY);
    uw_machine_new_child(app, named("made meanwhile"));
    for (int byte; (byte = getc(pipe)) != EOF;) putc(byte, first);
    pthread_join(thread, NULL);
    fclose(pipe);
    fclose(first);
    uw_machine_free(app);
}

static void do_nothing(void *data) {
    (void)data;
}

CASE(a_break, driven) {
    assert(!uw_trace_start(100, "break.jsonl"));
    uw_atexit(do_nothing, NULL);
    uw_machine_new_app(uw_loop_default(), named("left"));
    raise(SIGINT);
    uw_sleep(UW_FOREVER, UW_NO_TOKEN);
}

CASE(a_bad_path, driven) {
    assert(!uw_trace_start(100, "missing/trace.jsonl"));
}

CASE(odd_names, driven) {
    static const char *const names[] = {"\"\\\n\x01\x7f<b>", "na\xc3\xafve \xf0\x9f\x98\x80",
                                        "\xff\xc0\x80\xed\xa0\x80\xe2\x82",
                                        "123456789 123456789 123456789\xe2\x82\xac", NULL};
    uw_machine app = uw_machine_new_app(uw_loop_default(), named("app"));
    assert(!uw_trace_start(100, "odd.jsonl"));
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) uw_machine_new_child(app, named(names[i]));
    uw_machine_free(app);
}
