// What a program says to ThreadSanitizer. Its library is not linked natively, so every pass is simulated.
#include "case.h"

#include <sanitizer/tsan_interface.h>
#include <sanitizer/tsan_interface_atomic.h>
#include <ucontext.h>

void AnnotateHappensBefore(const char *file, int line, const volatile void *address);
void AnnotateHappensAfter(const char *file, int line, const volatile void *address);
void AnnotateBenignRaceSized(const char *file, int line, const volatile void *address, size_t size,
                             const char *why);
void AnnotateIgnoreReadsBegin(const char *file, int line);
void AnnotateIgnoreReadsEnd(const char *file, int line);
void *__tsan_memcpy(void *to, const void *from, size_t size);

static int payload, counts[2];
static atomic_int flag;

static void await_flag(void) {
    while (!atomic_load_explicit(&flag, RELAXED)) sched_yield();
}

THREAD(publish) {
    payload = 1;
    AnnotateHappensBefore(__FILE__, __LINE__, &flag);
    atomic_store_explicit(&flag, 1, RELAXED);
    return NULL;
}

// simulated
CASE(an_annotation_orders, pass) {
    pthread_t thread = spawn(publish, NULL);
    await_flag();
    __tsan_acquire(&flag);
    assert(payload == 1);
    join(thread);
}

// options: --seeds 5
CASE(but_no_other_address_does, data_race) {
    static char others[2000];
    spawn(publish, NULL);
    await_flag();
    for (size_t i = 0; i < sizeof others; i++) AnnotateHappensAfter(__FILE__, __LINE__, &others[i]);
    assert(payload == 1); // here
}

static unsigned mode;

// It orders nothing by itself, and its count races.
THREAD(add_under_own_lock) {
    __tsan_mutex_pre_lock(&flag, mode);
    counts[0]++;
    while (atomic_exchange_explicit(&flag, 1, RELAXED)) sched_yield();
    __tsan_mutex_post_lock(&flag, mode, 0);
    payload++; // here
    __tsan_mutex_pre_unlock(&flag, mode);
    atomic_store_explicit(&flag, 0, RELAXED);
    __tsan_mutex_post_unlock(&flag, mode);
    return NULL;
}

CASE(annotated_readers_do_not_order_each_other, data_race) {
    mode = __tsan_mutex_read_lock;
    together(2, add_under_own_lock);
}

// simulated
CASE(an_annotated_lock_orders_and_is_not_checked, pass) {
    __tsan_mutex_create(&flag, 0);
    together(3, add_under_own_lock);
    __tsan_mutex_pre_lock(&flag, 0);
    __tsan_mutex_post_lock(&flag, __tsan_mutex_recursive_lock, 3);
    assert(payload == 3 && __tsan_mutex_pre_unlock(&flag, __tsan_mutex_recursive_unlock) == 3);
}

THREAD(write_or_peek) {
    if (argument) return payload = 1, NULL;
    AnnotateIgnoreReadsBegin(__FILE__, __LINE__);
    int seen = payload;
    AnnotateIgnoreReadsEnd(__FILE__, __LINE__);
    assert(seen <= 1 && (!mode || payload <= 1));
    return NULL;
}

// simulated
CASE(an_ignored_read_races_in_neither_order, pass) {
    together(2, write_or_peek);
}

CASE(the_read_after_it_does, data_race) {
    mode = 1;
    together(2, write_or_peek);
}

THREAD(count) {
    counts[mode]++; // here
    return NULL;
}

CASE(the_neighbour_of_a_benign_race_is_checked, data_race) {
    AnnotateBenignRaceSized(__FILE__, __LINE__, counts, sizeof *counts, "statistics");
    together(2, count);
    mode = 1;
    together(2, count);
}

// simulated
CASE(a_benign_race_is_not, pass) {
    AnnotateBenignRaceSized(__FILE__, __LINE__, counts, sizeof *counts, "statistics");
    together(2, count);
}

THREAD(use_an_object) {
    void *tag = __tsan_external_register_tag("object");
    __tsan_external_write(&payload, __builtin_return_address(0), tag); // here
    return NULL;
}

CASE(an_external_access_races, data_race) {
    together(2, use_an_object);
}

static ucontext_t fiber_context, *host_context;
static void *fiber, *host;

static void count_turns(void) {
    for (;;) {
        payload++;
        __tsan_switch_to_fiber(host, 0);
        swapcontext(&fiber_context, host_context);
    }
}

THREAD(take_a_turn) {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    ucontext_t own;
    pthread_mutex_lock(&mutex);
    host = __tsan_get_current_fiber();
    host_context = &own;
    __tsan_switch_to_fiber(fiber, 0);
    swapcontext(&own, &fiber_context);
    assert(__tsan_get_current_fiber() == host);
    host_context = NULL;
    pthread_mutex_unlock(&mutex);
    return NULL;
}

// simulated
CASE(a_fiber_of_the_programs_own_moves_between_threads, pass) {
    getcontext(&fiber_context);
    fiber_context.uc_stack = (stack_t){.ss_sp = malloc(1 << 16), .ss_size = 1 << 16};
    makecontext(&fiber_context, count_turns, 0);
    fiber = __tsan_create_fiber(0);
    together(3, take_a_turn);
    __tsan_destroy_fiber(fiber);
    assert(payload == 3);
}

// simulated
CASE(the_hooks_can_be_called_by_name, pass) {
    int expected = 1;
    assert(!__tsan_atomic32_compare_exchange_weak(&payload, &expected, 2, 0, 0) && expected == 0);
    assert(__tsan_atomic32_compare_exchange_strong(&payload, &expected, 2, 0, 0));
    assert(__tsan_memcpy(&expected, &payload, sizeof payload) == &expected && expected == 2);
}
