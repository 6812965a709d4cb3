// Each file here is many small programs, and its first argument picks one. test_programs.py runs
// each CASE(name, verdict), and reads these comments between the end of the last case and its own:
//
//   // options: ...   for the command          // says: ...   text that the report must have
//   // here           on the failing line      // simulated   a pass that is not also run natively
#pragma once

#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

struct test_case {
    const char *name;
    void (*function)(void);
};

#define CASE(name, verdict) \
    static void name(void); \
    __attribute__((used, retain, section("cases"))) static const struct test_case case_##name = {#name, \
                                                                                                 name}; \
    static void name(void)

#define THREAD(name) static void *name(__attribute__((unused)) void *argument)
#define FAILS(call, number) (errno = 0, (intptr_t)(call) == -1 && errno == (number))
#define RELAXED memory_order_relaxed

static inline void init_robust(pthread_mutex_t *mutex) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(mutex, &attributes);
}

static inline pthread_t spawn(void *(*function)(void *), void *argument) {
    pthread_t thread;
    assert(!pthread_create(&thread, NULL, function, argument));
    return thread;
}

static inline void *join(pthread_t thread) {
    void *result;
    assert(!pthread_join(thread, &result));
    return result;
}

// Runs `count` threads to their end. Each gets its number.
static inline void together(int count, void *(*function)(void *)) {
    pthread_t threads[count];
    for (intptr_t i = 0; i < count; i++) threads[i] = spawn(function, (void *)i);
    for (int i = 0; i < count; i++) join(threads[i]);
}

static inline int64_t now_ms(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

static inline struct timespec after_ms(clockid_t clock, long duration_ms) {
    struct timespec time;
    clock_gettime(clock, &time);
    long nanoseconds = time.tv_nsec + duration_ms % 1000 * 1000000;
    return (struct timespec){time.tv_sec + duration_ms / 1000 + nanoseconds / 1000000000,
                             nanoseconds % 1000000000};
}

int main(int count, char **arguments) {
    extern const struct test_case __start_cases[], __stop_cases[];
    for (const struct test_case *each = __start_cases; count == 2 && each < __stop_cases; each++)
        if (!strcmp(each->name, arguments[1])) return each->function(), 0;
    return 99;
}
