// Each schedule is a new process, with virtual time. Whatever the program does, the run goes on.
#include "case.h"

#include <fcntl.h>
#include <fenv.h>
#include <getopt.h>
#include <linux/futex.h>
#include <locale.h>
#include <poll.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/syscall.h>

// NOLINTBEGIN(clang-analyzer-*,bugprone-*): the mistakes are the tests
static int constructed, handled;
static atomic_int flag, rounds_done, rounds_tried;

__attribute__((constructor)) static void construct(void) {
    constructed++;
}

static void handle_second(void) {
    if (handled != 1) _exit(7);
}

static void handle_first(void) {
    handled++;
}

CASE(constructors_and_exit_handlers_run_each_time, pass) {
    assert(constructed == 1 && !handled);
    atexit(handle_second);
    atexit(handle_first);
}

CASE(hidden_state_is_fresh, pass) {
    char *arguments[] = {"name", "-ab", "-c", NULL};
    static char words[] = "one two";
    assert(!errno && optind == 1 && getopt(3, arguments, "abc") == 'a' && !strcmp(strtok(words, " "), "one"));
    assert(rand() == 1804289383 && lrand48() == 0 && !getenv("SET_BY_TEST") && fegetround() == FE_TONEAREST);
    assert(!strcmp(setlocale(LC_ALL, NULL), "C") && !ferror(stdout));
    srand(5), setenv("SET_BY_TEST", "1", 1), setlocale(LC_ALL, "C.UTF-8"), fesetround(FE_UPWARD),
        fgetc(stdout);
    assert(!strcmp(getenv("SET_BY_TEST"), "1") && !unsetenv("SET_BY_TEST") && !getenv("SET_BY_TEST"));
    setenv("SET_BY_TEST", "2", 1);
    errno = EPIPE;
}

static char large[64 << 20];

CASE(large_globals_are_reset, pass) {
    unsigned place;
    getrandom(&place, sizeof place, 0);
    int zeros = open("/dev/zero", O_RDONLY), own = open("process.c", O_RDONLY);
    assert(!large[place % 64 << 20] && !large[100] && !large[5000]);
    large[place % 64 << 20] = 1;
    assert(read(own, large + 100, 5000) == 5000 && read(zeros, large + 9000, 1) == 1);
}

// options: --seeds 8
CASE(large_globals_are_reset_however_many_pages_were_written, pass) {
    unsigned first;
    getrandom(&first, sizeof first, 0);
    for (size_t page = 0; page < 2000; page++) assert(!large[page * 4096]);
    for (size_t page = first % 3; page < 2000; page += 3) large[page * 4096] = 1;
    for (size_t page = 0; page < 2000; page++) assert(large[page * 4096]++ == (page % 3 == first % 3));
}

// simulated
CASE(files_are_private_to_a_schedule, pass) {
    char *line = NULL, word[8];
    size_t capacity = 0;
    assert(!fopen("scratch.txt", "r") && errno == ENOENT);
    FILE *file = fopen("scratch.txt", "w");
    assert(fprintf(file, "one\ntwo\n") == 8 && !fclose(file) && !rename("scratch.txt", "moved.txt"));
    file = fopen("./moved.txt", "r");
    assert(getline(&line, &capacity, file) == 4 && fscanf(file, "%7s", word) == 1 && !strcmp(word, "two"));
    assert(!access("case.h", F_OK) && !unlink("case.h") && access("case.h", F_OK));
    fputs("left open", fopen("scratch.txt", "a"));
    free(line);
}

// options: --leaks fail
CASE(streams_in_memory, pass) {
    char *text;
    size_t length;
    FILE *file = open_memstream(&text, &length);
    for (int i = 0; i < 3000; i++) fprintf(file, "%04d", i);
    assert(!fclose(file) && length == 12000 && !strcmp(text + 11996, "2999"));
    free(text);
}

CASE(entropy_comes_from_the_seed, assertion) {
    assert(arc4random_uniform(50)); // here
}

THREAD(set_flag_later) {
    sleep((unsigned)(uintptr_t)argument);
    atomic_store(&flag, 1);
    return NULL;
}

// simulated
CASE(a_spin_on_an_hours_sleep_ends, pass) {
    pthread_t thread = spawn(set_flag_later, (void *)3600);
    while (!atomic_load(&flag)) continue;
    join(thread);
}

// simulated
// options: --seeds 20
CASE(so_does_polling_with_short_sleeps, pass) {
    pthread_t thread = spawn(set_flag_later, (void *)3600);
    while (!atomic_load(&flag)) usleep(10);
    join(thread);
}

// simulated
// options: --seeds 10
CASE(so_does_work_until_told_to_stop, pass) {
    static atomic_long rounds;
    pthread_t thread = spawn(set_flag_later, (void *)60);
    while (!atomic_load(&flag)) rounds++;
    join(thread);
}

// simulated
CASE(a_busy_wait_on_the_clock_ends_on_time, pass) {
    int64_t began = now_ms();
    while (now_ms() - began < 5000) continue;
    assert(now_ms() - began < 5100);
}

THREAD(work_hard) {
    static atomic_int total;
    for (int i = 0; i < 100000; i++) total++;
    return NULL;
}

// options: --seeds 10
CASE(work_does_not_trip_a_generous_timeout, pass) {
    struct timespec deadline = after_ms(CLOCK_REALTIME, 2000);
    assert(!pthread_timedjoin_np(spawn(work_hard, NULL), NULL, &deadline));
}

THREAD(sleep_in_order) {
    usleep(10000 * (useconds_t)(uintptr_t)argument);
    assert(atomic_fetch_add(&flag, 1) == (intptr_t)argument);
    return NULL;
}

// simulated
CASE(distant_deadlines_keep_their_order, pass) {
    together(4, sleep_in_order);
}

THREAD(sleep_nearly_alike) {
    usleep(50000 + 500 * (useconds_t)(uintptr_t)argument);
    assert(atomic_fetch_add(&flag, 1) == (intptr_t)argument); // here
    return NULL;
}

CASE(close_deadlines_swap, assertion) {
    together(2, sleep_nearly_alike);
}

// simulated
// options: --timers exact
CASE(unless_time_is_exact, pass) {
    together(2, sleep_nearly_alike);
}

CASE(a_long_bounded_spin_is_no_livelock, pass) {
    for (int i = 0; i < 20000; i++) assert(!atomic_load(&flag));
}

// options: --max-steps 200000
// says: spins on `flag`
CASE(a_spin_that_nobody_ends, livelock) {
    while (!atomic_load(&flag)) sched_yield(); // here
}

// options: --max-steps 200000
// says: spins on `plain`
CASE(the_same_on_plain_memory, livelock) {
    static volatile int plain;
    while (!plain) continue; // here
}

// options: --max-steps 200000
// says: the end of its first MiB
CASE(a_flood_of_output, livelock) {
    for (;;) printf("%900d\n", 1); // here
}

// options: --hang-time 200ms
CASE(a_hang_with_no_hook, livelock) {
    for (volatile uint64_t count = 1; count; count++) continue; // here
}

// options: --hang-time 200ms
CASE(a_hang_in_short_calls, livelock) {
    static char text[40] = "longer than a word, shorter than a step";
    for (char *volatile start = text; strlen(start);) continue; // here
}

THREAD(fill) {
    return memset(argument, 1, 96 << 20);
}

// options: --hang-time 200ms --seeds 1
CASE(checking_a_large_block_is_no_hang, pass) {
    free(join(spawn(fill, malloc(96 << 20))));
}

// A virtual machine can take seconds to supply the pages that a program first touches.
// options: --hang-time 200ms --seeds 1
// simulated
CASE(time_in_the_kernel_is_no_hang, pass) {
    for (int i = 0; i < 60; i++) {
        register long flags __asm__("r10") = MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE;
        register long descriptor __asm__("r8") = -1, offset __asm__("r9") = 0;
        long pages = SYS_mmap, status = SYS_munmap, size = 64 << 20;
        __asm__ volatile("syscall"
                         : "+a"(pages)
                         : "D"(0L), "S"(size), "d"((long)PROT_WRITE), "r"(flags), "r"(descriptor), "r"(offset)
                         : "rcx", "r11");
        __asm__ volatile("syscall" : "+a"(status) : "D"(pages), "S"(size), "b"(i) : "rcx", "r11");
        assert(!status);
    }
}

THREAD(loop_for_ever) {
    for (;;) continue;
}

CASE(an_endless_thread_does_not_stop_an_exit, pass) {
    pthread_detach(spawn(loop_for_ever, NULL));
    usleep(1000);
}

static int *volatile nothing;

// says: null pointer
CASE(null_pointer, crash) {
    *nothing = 1; // here
}

CASE(null_pointer_in_libc, crash) {
    handled = atoi((const char *)nothing); // here
}

CASE(null_function, crash) {
    ((void (*)(void))nothing)(); // here
}

CASE(division, crash) {
    handled = constructed / handled; // here
}

CASE(aborted, crash) {
    abort(); // here
}

static int recurse(volatile int *depth) {
    volatile int next = *depth + 1;
    return next ? recurse(&next) + next : 0;
}

// says: stack overflow
// says: called from recurse
CASE(endless_recursion, crash) {
    recurse(&constructed);
}

// says: status 3, not 0
CASE(unexpected_status, exit) {
    exit(3); // here
}

// says: the process exited with status 5
CASE(an_exit_by_assembly, crash) {
    __asm__ volatile("syscall" : : "a"(SYS_exit_group), "D"(5));
}

// says: calls fork
CASE(forking, unsupported) {
    fork(); // here
}

// says: calls socket
CASE(a_socket, unsupported) {
    socket(AF_UNIX, SOCK_STREAM, 0); // here
}

// says: SYS_futex
CASE(a_raw_futex, unsupported) {
    syscall(SYS_futex, &flag, FUTEX_WAKE, 1); // here
}

// says: calls raise
CASE(a_real_signal, unsupported) {
    raise(SIGUSR1); // here
}

static void ignore(int number) {
    (void)number;
}

CASE(harmless_calls_succeed, pass) {
    sigset_t all;
    sigfillset(&all);
    assert(signal(SIGUSR1, ignore) != SIG_ERR && signal(SIGUSR1, SIG_IGN) == ignore);
    assert(!pthread_sigmask(SIG_BLOCK, &all, NULL) && sysconf(_SC_NPROCESSORS_ONLN) > 0 &&
           syscall(SYS_gettid) > 0);
}

static sem_t finished;

THREAD(bark_later) {
    sleep(3);
    abort();
}

// options: --seeds 3
CASE(long_work_does_not_wake_a_watchdog, pass) {
    pthread_detach(spawn(bark_later, NULL));
    together(8, work_hard);
}

THREAD(beat) {
    for (int i = 0; i < 20000; i++) usleep(100);
    sem_post(&finished);
    return NULL;
}

// simulated
// options: --seeds 5
CASE(many_short_sleeps_take_their_own_time, pass) {
    struct timespec deadline = after_ms(CLOCK_REALTIME, 120000);
    sem_init(&finished, 0, 0);
    pthread_detach(spawn(beat, NULL));
    assert(!sem_timedwait(&finished, &deadline) && clock() < CLOCKS_PER_SEC);
}

THREAD(count_until_stopped) {
    while (!atomic_load(&flag))
        atomic_store(&rounds_done, atomic_load(&rounds_done) + 1), atomic_fetch_add(&rounds_tried, 1);
    return NULL;
}

// options: --seeds 20
CASE(a_failure_in_timed_work_is_not_blamed_on_the_clock, assertion) {
    pthread_t first = spawn(count_until_stopped, NULL), second = spawn(count_until_stopped, NULL);
    usleep(20000);
    atomic_store(&flag, 1);
    join(first), join(second);
    assert(rounds_done == rounds_tried); // here
}

static __attribute__((noinline, no_sanitize("thread"))) int peek(const volatile int *address) {
    return *address;
}

// options: --seeds 4
CASE(a_spin_that_cannot_be_seen_still_gives_way, pass) {
    pthread_t thread = spawn(set_flag_later, NULL);
    while (!peek((int *)&flag)) continue;
    join(thread);
}

static int ends[2], counter_descriptor;

THREAD(send_much) {
    static char bytes[100000];
    handled = 1;
    assert(write(ends[1], bytes, sizeof bytes) == sizeof bytes && !close(ends[1]) &&
           !eventfd_write(counter_descriptor, 3));
    return NULL;
}

CASE(pipes_and_eventfds, pass) {
    static char buffer[30000];
    eventfd_t count;
    size_t total = 0;
    assert(!pipe(ends) && (counter_descriptor = eventfd(0, EFD_NONBLOCK)) > 0);
    assert(eventfd_read(counter_descriptor, &count) && errno == EAGAIN &&
           !poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, 1));
    pthread_detach(spawn(send_much, NULL));
    for (ssize_t length; (length = read(ends[0], buffer, sizeof buffer)); total += (size_t)length)
        assert(handled);
    assert(total == 100000 && poll(&(struct pollfd){counter_descriptor, POLLIN, 0}, 1, -1) == 1);
    assert(!eventfd_read(counter_descriptor, &count) && count == 3);
}

// says: waits to read a pipe
CASE(a_pipe_that_nobody_writes, deadlock) {
    pipe(ends);
    read(ends[0], &handled, 1); // here
}

THREAD(tell_the_time) {
    return localtime(&(time_t){0}); // here
}

CASE(libcs_own_buffers_race, data_race) {
    together(2, tell_the_time);
}

CASE(scanned_too_long, heap_overflow) {
    sscanf("7 x seven", "%d %*c %s", &handled, (char *)malloc(4)); // here
}
// NOLINTEND(clang-analyzer-*,bugprone-*)
