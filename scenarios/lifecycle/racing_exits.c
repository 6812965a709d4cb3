// Two threads each register a handler and exit. Cleanup has one owner, so its plain counts are safe.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>

#include <unweave/lifecycle.h>

static int handlers_run;

static void count(void *times) {
    assert(++*(int *)times == 1);
    handlers_run++;
}

static void report(void *unused) {
    (void)unused;
    puts(handlers_run ? "cleaned up" : "lost a handler");
}

static void *leave(void *times) {
    uw_atexit(count, times);
    uw_exit(5);
}

int main(void) {
    static int times[2];
    pthread_t other;
    uw_atexit(report, NULL);
    pthread_create(&other, NULL, leave, &times[1]);
    leave(&times[0]);
}
