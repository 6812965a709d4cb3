// The deque on one thread, and on real ones. Its interleavings are in scenarios/deque.
#include <criterion/criterion.h>
#include <pthread.h>

#include "base/deque.h"

Test(deque, agrees_with_an_array_through_growth_and_wrap_around) {
    enum { MOVES = 20000 };
    static char items[MOVES];
    static void *model[MOVES];
    struct uw_deque deque;
    size_t top = 0, bottom = 0;
    uint32_t random = 1;
    cr_assert_eq(uw_deque_init(&deque, 0), UW_OK);
    for (int i = 0; i < MOVES; i++) {
        random = random * 1664525 + 1013904223;
        unsigned move = (random >> 16) % (i < MOVES / 2 ? 5 : 3); // it fills, then drains
        void *stolen = NULL;
        if (move == 0) {
            cr_assert_eq(uw_deque_pop(&deque), top < bottom ? model[--bottom] : NULL);
        } else if (move == 1) {
            cr_assert_eq(uw_deque_steal(&deque, &stolen), top < bottom ? UW_STEAL_TAKEN : UW_STEAL_EMPTY);
            cr_assert_eq(stolen, top < bottom ? model[top++] : NULL);
        } else {
            cr_assert_eq(uw_deque_push(&deque, model[bottom++] = &items[i]), UW_OK);
        }
    }
    uw_deque_destroy(&deque);
}

Test(deque, refuses_a_capacity_that_cannot_exist) {
    struct uw_deque deque;
    cr_assert_eq(uw_deque_init(&deque, SIZE_MAX), UW_NO_MEMORY);
    uw_deque_destroy(&deque);
}

enum { JOBS = 200000 };
static struct uw_deque shared;
static atomic_int times_taken[JOBS];
static atomic_bool finished;

static void *steal_until_finished(void *unused) {
    void *job;
    while (!atomic_load(&finished))
        if (uw_deque_steal(&shared, &job) == UW_STEAL_TAKEN) atomic_fetch_add((atomic_int *)job, 1);
    return unused;
}

Test(deque, hands_out_each_job_once_on_real_threads) {
    pthread_t thief;
    cr_assert_eq(uw_deque_init(&shared, 1), UW_OK);
    cr_assert_eq(pthread_create(&thief, NULL, steal_until_finished, NULL), 0);
    for (int i = 0; i < JOBS; i++) {
        cr_assert_eq(uw_deque_push(&shared, &times_taken[i]), UW_OK);
        for (atomic_int *job; (i % 3 == 0 || i == JOBS - 1) && (job = uw_deque_pop(&shared));)
            atomic_fetch_add(job, 1);
    }
    atomic_store(&finished, true);
    pthread_join(thief, NULL);
    int once = 0;
    for (int i = 0; i < JOBS; i++) once += atomic_load(&times_taken[i]) == 1;
    cr_assert_eq(once, JOBS);
    uw_deque_destroy(&shared);
}
