// The compiler's built-ins for which it makes no hook.
#include "case.h"

#include <x86intrin.h>

// simulated
CASE(the_cycle_counter_is_virtual, pass) {
    unsigned processor;
    uint64_t began = __rdtsc();
    sleep(5);
    assert((__rdtscp(&processor) - began) / 1000000000 == 5 && processor < 4);
    while (__builtin_readcyclecounter() - began < 5001000000) _mm_pause();
    assert(__builtin_ia32_rdtsc() - began < 6000000000);
}

__attribute__((target("rdrnd"))) static unsigned long long random_bits(void) {
    unsigned long long bits;
    assert(_rdrand64_step(&bits));
    return bits;
}

CASE(the_processors_entropy_comes_from_the_seed, assertion) {
    unsigned long long bits = random_bits();
    assert(printf("%llx\n", bits) && bits % 20); // here
}

THREAD(keep_own_flags) {
    assert(_MM_GET_ROUNDING_MODE() == _MM_ROUND_UP);
    unsigned mode = argument ? _MM_FLUSH_ZERO_ON : _MM_FLUSH_ZERO_OFF;
    _MM_SET_FLUSH_ZERO_MODE(mode);
    sched_yield();
    assert(_MM_GET_FLUSH_ZERO_MODE() == mode);
    return NULL;
}

CASE(each_thread_has_its_floating_point_flags, pass) {
    _MM_SET_ROUNDING_MODE(_MM_ROUND_UP);
    together(2, keep_own_flags);
}

static int payload;
static atomic_int flag;

THREAD(publish_behind_a_store_fence) {
    payload = 1;
    _mm_sfence();
    atomic_store_explicit(&flag, 1, RELAXED);
    return NULL;
}

CASE(the_processors_half_fences_pair_up, pass) {
    pthread_t thread = spawn(publish_behind_a_store_fence, NULL);
    while (!atomic_load_explicit(&flag, RELAXED)) continue;
    _mm_lfence();
    assert(payload == 1);
    join(thread);
}

THREAD(publish_by_a_maximum) {
    payload = 1;
    assert(__c11_atomic_fetch_max(&flag, 5, memory_order_release) == 0);
    return NULL;
}

CASE(a_maximum_of_an_atomic_type_orders, pass) {
    pthread_t thread = spawn(publish_by_a_maximum, NULL);
    while (__c11_atomic_fetch_min(&flag, 9, memory_order_acquire) != 5) continue;
    assert(payload == 1);
    join(thread);
}

typedef __typeof__(__atomic_add_fetch(&payload, 1, __ATOMIC_RELAXED)) sum_type;
static_assert(sizeof atomic_fetch_sub(&flag, 1) == sizeof(int), "a sum has its type outside a function too");

CASE(a_sum_takes_any_arguments_and_evaluates_them_once, pass) {
    sum_type sums[2] = {0}, *next = sums;
    assert(__atomic_add_fetch(next++, (int[]){1, 2}[1], __ATOMIC_RELAXED) == 2 && next == sums + 1);
    assert(__atomic_sub_fetch(&(int[]){3, 4}[1], 1, __ATOMIC_RELAXED) == 3);
}

CASE(a_floating_point_sum_is_not_passed_over, unsupported) {
    static _Atomic double total;
    total += 1;
    atomic_fetch_add(&total, 1.0); // here
}
