// The mutex and the condition.
#include <unweave/testing.h>

#include "play.h"

static uw_mutex mutex;
static uw_condition condition;
static int shared, turn;

static void *add_twice(void *unused) {
    for (int i = 0; i < 2; i++) {
        MUST(uw_mutex_lock(&mutex));
        int seen = shared;
        uw_fiber_yield();
        shared = seen + 1;
        MUST(uw_mutex_unlock(&mutex));
    }
    return unused;
}

CASE(exclusion) {
    struct player players[] = {play(add_twice, NULL), play(add_twice, NULL), play(add_twice, NULL)};
    for (int i = 0; i < 3; i++) await(players[i]);
    assert(shared == 6);
}

static void *take_turns(void *number) {
    MUST(uw_mutex_lock(&mutex));
    for (int round = 0; round < 2; round++, turn++) {
        while (turn % 3 != (intptr_t)number) MUST(uw_condition_wait(&condition, &mutex, PATIENTLY));
        MUST(uw_condition_broadcast(&condition));
    }
    MUST(uw_mutex_unlock(&mutex));
    return NULL;
}

CASE(turns) {
    struct player players[] = {play(take_turns, (void *)2), play(take_turns, (void *)1),
                               play(take_turns, NULL)};
    for (int i = 0; i < 3; i++) await(players[i]);
    assert(turn == 6);
}

static void *wait_once(void *timeout_ns) {
    MUST(uw_mutex_lock(&mutex));
    shared++;
    uw_status status = uw_condition_wait(&condition, &mutex, *(uint64_t *)timeout_ns, UW_NO_TOKEN);
    MUST(uw_mutex_unlock(&mutex));
    return (void *)(intptr_t)status;
}

static void await_waiters(int count) {
    for (bool is_so = false; !is_so; uw_sleep(MS / 10, UW_NO_TOKEN)) {
        MUST(uw_mutex_lock(&mutex));
        is_so = shared == count;
        MUST(uw_mutex_unlock(&mutex));
    }
}

// If the signal were spent on the one that times out, the other would wait for ever.
CASE(signal_against_timeout) {
    static uint64_t briefly_ns = MS / 2, forever_ns = UW_FOREVER;
    struct player hasty = play(wait_once, &briefly_ns);
    await_waiters(1);
    struct player patient = play(wait_once, &forever_ns);
    await_waiters(2);
    MUST(uw_condition_signal(&condition));
    if (await(hasty))
        UW_PROBE("the signal passed to the next");
    else
        MUST(uw_condition_signal(&condition));
    assert(!await(patient));
}

static void *meddle(void *unused) {
    SHOW("unlock another's", uw_mutex_unlock(&mutex));
    SHOW("wait with another's", uw_condition_wait(&condition, &mutex, PATIENTLY));
    SHOW("try", uw_mutex_lock_within(&mutex, 0, UW_NO_TOKEN));
    SHOW("try for a while", uw_mutex_lock_within(&mutex, MS, UW_NO_TOKEN));
    return unused;
}

static void *hold(void *unused) {
    MUST(uw_mutex_lock(&mutex));
    SHOW("lock again", uw_mutex_lock(&mutex));
    await(play(meddle, NULL));
    SHOW("wait in vain", uw_condition_wait(&condition, &mutex, MS, UW_NO_TOKEN));
    MUST(uw_mutex_unlock(&mutex));
    SHOW("unlock again", uw_mutex_unlock(&mutex));
    SHOW("no mutex", uw_mutex_lock(NULL));
    SHOW("no condition", uw_condition_signal(NULL));
    return unused;
}

CASE(statuses) {
    await(play(hold, NULL));
}
