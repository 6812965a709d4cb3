// An exit with several threads. The handler reads what the workers write with no lock, so it races with
// them unless they have stopped.
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "../named.h"

enum { WORKERS = 3 };

static pthread_t main_thread, workers[WORKERS];
static int rounds[WORKERS];
static atomic_int started;
static uw_loop loop;
static uw_token detached;

static void report(void *unused) {
    (void)unused;
    int total = 0;
    for (int i = 0; i < WORKERS; i++) total += rounds[i];
    uw_printf("cleanup on %s\n",
              pthread_equal(pthread_self(), main_thread) && total >= 0 ? "main" : "another");
}

static bool count_round(void *round) {
    ++*(int *)round;
    return UW_KEEP;
}

static void *work(void *data) {
    int *round = data;
    uw_yield(); // from here on an exit waits for it
    started++;
    if (round == &rounds[0]) uw_loop_run(loop, detached);
    for (;; ++*round) round == &rounds[1] ? uw_sleep(3 * MS, UW_NO_TOKEN) : uw_sleep(UW_FOREVER, detached);
}

static void begin(void) {
    main_thread = pthread_self();
    uw_atexit(report, NULL);
}

static void free_shared(void *unused) {
    (void)unused;
    MUST(uw_loop_free(loop));
    MUST(uw_token_free(detached));
}

CASE(workers_stop) {
    begin();
    loop = uw_loop_new();
    detached = uw_token_new_detached();
    uw_atexit(free_shared, NULL);
    MUST(uw_loop_add_timer(loop, 4 * MS, count_round, &rounds[0], NULL));
    for (int i = 0; i < WORKERS; i++) pthread_create(&workers[i], NULL, work, &rounds[i]);
    while (started < WORKERS) continue;
    if (given("join")) pthread_join(workers[0], NULL);
    uw_sleep(20 * MS, UW_NO_TOKEN);
}

static void *leave(void *unused) {
    rounds[0]++;
    if (given("libc") || given("libc_join")) exit(4);
    uw_exit(4);
    return unused;
}

CASE(worker_exits) {
    begin();
    pthread_create(&workers[0], NULL, leave, NULL);
    if (given("pause")) pause();
    if (given("join") || given("libc_join")) {
        pthread_join(workers[0], NULL);
        return;
    }
    uw_sleep(UW_FOREVER, UW_NO_TOKEN);
}

static void *use_arena_for_ever(void *arena) {
    volatile int *counter = uw_arena_alloc(*(uw_arena *)arena, sizeof *counter);
    if (given("known")) uw_yield();
    for (started++;; usleep(100000)) ++*counter;
}

// Nothing is freed under a thread that has not stopped.
CASE(straggler) {
    static uw_arena arena;
    begin();
    arena = uw_arena_new(64); // arena
    pthread_create(&workers[0], NULL, use_arena_for_ever, &arena);
    while (!started) continue;
}

static void *outlive_main(void *unused) {
    pthread_join(main_thread, NULL);
    uw_sleep(UW_FOREVER, UW_NO_TOKEN);
    return unused;
}

CASE(main_ends) {
    begin();
    pthread_create(&workers[0], NULL, outlive_main, NULL);
    pthread_exit(NULL);
}

static void *sleep_and_return(void *unused) {
    uw_sleep(3 * UW_SECOND, UW_NO_TOKEN);
    return unused;
}

CASE(last_thread_returns) {
    begin();
    MUST(uw_watchdog_enable(UW_SECOND));
    pthread_create(&workers[0], NULL, sleep_and_return, NULL);
    pthread_exit(NULL);
}

static void *unwind_by_itself(void *is_exempt) {
    if (is_exempt) MUST(uw_exempt_thread());
    started++;
    SHOW("its wait", uw_sleep(UW_FOREVER, UW_NO_TOKEN));
    uw_yield();
    return NULL;
}

static void join_both(void *unused) {
    void *result = &result;
    pthread_join(workers[0], &result);
    assert(!result);
    pthread_create(&workers[1], NULL, unwind_by_itself, unused);
    pthread_join(workers[1], &result);
    assert(!result);
}

CASE(spared) {
    assert(uw_exempt_thread() == UW_WRONG_CONTEXT);
    uw_atexit(join_both, NULL);
    pthread_create(&workers[0], NULL, unwind_by_itself, &started);
    while (!started) continue;
}
