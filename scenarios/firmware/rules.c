// Each case breaks one of firmware's rules.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "../named.h"

static void *misbehave(void *unused) {
    char *text;
    if (given("allocate")) assert(!uw_malloc(8) == uw_interrupted());
    if (given("malloc")) free(malloc(8));
    if (given("wait")) assert(uw_sleep(MS, UW_NO_TOKEN) == UW_WRONG_CONTEXT);
    if (given("usleep")) usleep(10000);
    if (given("source")) assert(uw_loop_add_defer(uw_loop_default(), say, "", NULL) == UW_WRONG_CONTEXT);
    if (given("file")) uw_file_read("missing", &text, NULL);
    if (given("print")) SAY("hello");
    if (given("puts")) puts("hello");
    if (given("exit")) uw_exit(0);
    return unused;
}

static void on_break(void *unused) {
    misbehave(unused);
}

CASE(in_notify) {
    uw_loop_default();
    MUST(uw_interrupt_install(on_break, NULL));
    uw_sleep(UW_FOREVER, UW_NO_TOKEN);
}

CASE(off_boot_core) {
    pthread_t other;
    pthread_create(&other, NULL, misbehave, NULL);
    pthread_join(other, NULL);
}

static void *idle(void *unused) {
    pause();
    return unused;
}

CASE(core_left_running) {
    pthread_t other;
    pthread_create(&other, NULL, idle, NULL);
}

CASE(no_cleanup) {
    if (given("event")) uw_event_new();
    _exit(0);
}
