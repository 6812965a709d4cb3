// Ticks twice a second in a loop that never waits. With the argument `slow`, cleanup takes a while.
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <string.h>
#include <time.h>

#include <unweave/lifecycle.h>

static long long now_ms(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000LL + time.tv_nsec / 1000000;
}

static void say(void *text) {
    puts(text);
}

static void dawdle(void *unused) {
    (void)unused;
    for (long long end = now_ms() + 1000; now_ms() < end;) uw_yield();
    puts("slow cleanup");
}

int main(int count, char **arguments) {
    uw_atexit(say, "cleanup 1");
    uw_atexit(say, "cleanup 2");
    if (count > 1 && !strcmp(arguments[1], "slow")) uw_atexit(dawdle, NULL);
    for (long long next = now_ms() + 500;; uw_yield()) {
        if (now_ms() < next) continue;
        puts("tick");
        fflush(stdout);
        next += 500;
    }
}
