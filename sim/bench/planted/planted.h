// What the planted bugs share. Each program has one bug, and none with -DFIXED. Its `// finds:` line
// gives the options that it needs and the failure to expect.
#pragma once

#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef FIXED
enum { IS_FIXED = true };
#else
enum { IS_FIXED = false };
#endif

#define RELAXED memory_order_relaxed
#define ACQUIRE memory_order_acquire
#define RELEASE memory_order_release

static pthread_t started[256];
static int started_count;

// Each thread gets its number among these `count` as its argument.
static inline void start(int count, void *(*function)(void *)) {
    for (intptr_t i = 0; i < count; i++) pthread_create(&started[started_count++], NULL, function, (void *)i);
}

static inline void join_all(void) {
    while (started_count) pthread_join(started[--started_count], NULL);
}
